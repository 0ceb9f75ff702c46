"""Is there a change in this stretch?"""
