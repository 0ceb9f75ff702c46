"""Which changes, exactly where, and how good is this answer?"""
