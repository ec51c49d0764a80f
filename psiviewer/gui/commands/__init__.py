"""What the menus and keys do: a module per menu."""
