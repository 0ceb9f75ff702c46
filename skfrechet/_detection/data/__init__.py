"""What are the inner products of these rows or distances?"""
