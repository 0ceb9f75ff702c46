"""What does this sequence do when nothing happens?"""
