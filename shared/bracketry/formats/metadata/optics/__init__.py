"""What a frame says of its lens and its sensor."""
