"""What `survey` prints."""
