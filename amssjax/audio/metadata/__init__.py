"""What a file says besides its sound: tags, cover art, and where estimated stems came from."""
