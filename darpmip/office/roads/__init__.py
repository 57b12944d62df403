"""Travel times for the places of a spreadsheet: from tables, road networks and OSRM."""
