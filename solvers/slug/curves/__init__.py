"""The curves that the slug methods share: how each is worked out, fitted and checked."""
