"""The general method, for any small dense cone program. `method` holds the kernel."""
