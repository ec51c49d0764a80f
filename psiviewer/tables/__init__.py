"""Private: tables and times as people, spreadsheets and other programs write them."""
