"""SVG pictures of tracks, passes and plans."""
