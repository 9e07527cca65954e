"""What a computation needs from its process: ranks, cancellation, progress and memory."""
