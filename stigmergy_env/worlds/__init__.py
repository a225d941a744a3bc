"""Where the ants walk: World, the named scenarios, random families and file readers."""
