"""Write small tables of trips and vehicles as text."""

PLACES, HERE = "pickup_lat,pickup_lon,dropoff_lat,dropoff_lon", "52.33,4.87,52.37,4.89"
FLEET = "id,start_lat,start_lon,shift_start,shift_end,seats,wc\nvan,52.36,4.85,7:30,14:00,6,1\n"


def sheet(header, *rows):
    """Return trips a, b and so on between the same two places, with further columns."""
    lines = [f"{name},{HERE},{row}" for name, row in zip("abcdefgh", rows, strict=False)]
    return "\n".join([f"id,{PLACES},{header}", *lines])


def two_legs(header, outward, back):
    """Return the trip x and the trip y, which goes the opposite way, with further columns."""
    return f"id,{PLACES},{header}\nx,{HERE},{outward}\ny,52.37,4.89,52.33,4.87,{back}\n"


def fleet_sheet(header, *rows):
    """Return vehicles u, v and so on with four seats at one depot, with further columns."""
    lines = [f"{name},52.36,4.85,4,{row}" for name, row in zip("uvwxyz", rows, strict=False)]
    return "\n".join([f"id,start_lat,start_lon,seats,{header}", *lines])


def with_office_titles(trips):
    """Return the trips under titles for the required columns that the first release lacked."""
    return trips.replace(f"id,{PLACES}", "Trip ID,From Lat,From Lng,To Lat,To Lng", 1)


def windows(instance):
    return [(request.pickup.window, request.dropoff.window) for request in instance.requests]
