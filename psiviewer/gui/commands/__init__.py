"""Private: what the menus, keys and buttons do. Each command is given what it uses."""
