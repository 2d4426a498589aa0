"""What `solve` and `certify` share: the flags that state a problem and name its files, and the way from them to it."""
