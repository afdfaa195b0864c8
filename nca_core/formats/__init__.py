"""Rules as files: Mottle's own format, and other people's."""
