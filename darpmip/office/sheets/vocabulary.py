"""List the titles that offices give to the known columns, as regular expressions.

A pattern must match the whole of a title in its canonical form (see `columns.canonical`), with or
without the title's unit. Where two titles could be the same column, the earlier pattern wins.

The released aliases are history (see `releases`). A new alias goes into the other two lists.
"""

from typing import NamedTuple


class Alias(NamedTuple):
    """An Alias says that a title which matches `pattern` stands for the column named `column`.

    A `weak` alias has other common meanings, so it holds only if the cells can be parsed that way.
    """

    column: str
    pattern: str
    weak: bool = False


ID = "(id|no|nr|num|number|ref|reference|code)"
NUMBER_OF = "((no|nr|num|number)( of)? |total |max )?"
PICKUP = "(pickup|pu|p u|from|origin|orig|collection|collect|source|start)"
DROPOFF = "(dropoff|do|d o|to|destination|dest|drop|delivery|set ?down|end)"
DEPOT = "(start|depot|garage|base|home|yard|from)"
ENDING = "(end|finish|to|until)"
WHEELCHAIR = "(wheel ?chairs?|wc|w c|wch|wchair)"
PEOPLE = "(passengers?|pax|riders|persons|people|party size|head ?count)"
BREAK = "(break|lunch|meal|lunch break|meal break)"
EARLIEST = "(earliest|window start|window from|not before)"
LATEST = "(latest|window end|window to)"


def _place_aliases(name: str, word: str) -> list[Alias]:
    """Return the aliases for the coordinates of the place `name`, which offices call `word`."""
    return [
        Alias(f"{name}_lat", f"{word}( gps)? ?lat|lat( of)? {word}"),
        Alias(f"{name}_lon", f"{word}( gps)? ?lon|lon( of)? {word}"),
        Alias(name, f"{word} (coordinates|coords|gps|position|lat ?lon)", weak=True),
        Alias(name, f"{word}( location| place| point| address)?", weak=True),
    ]


def _stop_aliases(name: str, word: str) -> list[Alias]:
    """Return the aliases for all columns of the stop `name`, which offices call `word`."""
    return [
        *_place_aliases(name, word),
        Alias(
            f"{name}_earliest", f"{EARLIEST} {word}( time)?|{word}( time)? ({EARLIEST}|from|after)"
        ),
        Alias(f"{name}_latest", f"{LATEST} {word}( time)?|{word}( time)? ({LATEST}|to|until)"),
        Alias(f"{name}_window", f"{word}( time)? (window|slot)"),
        Alias(f"{name}_service", f"{word} (service|dwell|duration)( time)?"),
    ]


RELEASED_TRIP_ALIASES = [
    Alias("id", f"(trip|ride|request|journey|job|leg) ?{ID}"),
    Alias("id", f"(booking|order|reservation|confirmation) ?{ID}"),
    Alias("id", f"trip|{ID}"),
    *_stop_aliases("pickup", PICKUP),
    *_stop_aliases("dropoff", DROPOFF),
    Alias("pickup_time", f"((requested|scheduled|req|sched) )?{PICKUP} (date )?time"),
    Alias("pickup_time", "(requested|ready|departure|depart) (time|at)|pickup at"),
    Alias("pickup_time", f"{PICKUP}|requested pickup|departure|ready", weak=True),
    Alias("appointment", "(appointment|appt|apt|app) (date )?time|arrive by|due (time|by|at)"),
    Alias("appointment", f"((requested|scheduled) )?({DROPOFF}|arrival) (date )?(time|by)"),
    Alias("appointment", f"appt|arrival|due|{DROPOFF}", weak=True),
    Alias("dropoff_window", "(arrival|appointment|appt) window"),
    Alias("passengers", f"{NUMBER_OF}{PEOPLE}|(passenger|pax|rider) count", weak=True),
    Alias("escorts", f"{NUMBER_OF}(escort|companion|attendant|carer|guest|pca)s?", weak=True),
    Alias("seats", f"{NUMBER_OF}seats?( needed| required)?"),
    Alias("wheelchairs", f"({NUMBER_OF}|needs ){WHEELCHAIR}( user| needed| required| y n)?"),
    Alias("mobility", "mobility( type| aid| aids| needs| device)?|space type|level of service"),
    Alias("max_ride", "max(imum)? (ride|travel|journey|on ?board)( time)?|ride( time)? limit"),
    Alias("service", "(service|stop|dwell) (time|duration)|dwell", weak=True),
    Alias("pickup_service", "(load|loading|boarding)( time)", weak=True),
    Alias("dropoff_service", "(unload|unloading|alighting)( time)", weak=True),
    Alias("status", "(trip|booking|ride) status"),
    Alias("cancelled", "canceled|cancel|cxl"),
    Alias("date", "(trip|service|travel|pickup|appointment|appt) date|date of (service|travel)"),
]
RELEASED_FLEET_ALIASES = [
    Alias("id", f"(vehicle|van|bus|car|unit|fleet) ?({ID}|name)"),
    Alias("id", f"vehicle|van|bus|car|unit|{ID}"),
    Alias("id", "registration|reg|(number |licen[cs]e )?plate|call sign|name"),
    Alias("start_lat", "lat"),
    Alias("start_lon", "lon"),
    *_place_aliases("start", DEPOT),
    *_place_aliases("end", ENDING),
    Alias(
        "shift_start", "(shift|duty|available|work) (start|starts|begin|from)( time)?|start time"
    ),
    Alias("shift_end", f"(shift|duty|available|work) ({ENDING}|ends)( time)?|{ENDING} time"),
    Alias("shift_start", "start|from|on duty|sign on", weak=True),
    Alias("shift_end", f"{ENDING}|off duty|sign off", weak=True),
    Alias("shift", "(shift|working|work|duty) (times?|hours)|hours|availability", weak=True),
    Alias(
        "seats", f"{NUMBER_OF}seats?|(seat|seating|seated|passenger|ambulatory) (capacity|seats)"
    ),
    Alias("seats", f"capacity|{NUMBER_OF}{PEOPLE}|ambulatory"),
    Alias(
        "wheelchairs",
        f"{NUMBER_OF}{WHEELCHAIR}( (spaces?|places?|positions?|capacity|accessible))?",
    ),
    Alias("max_duration", "max(imum)? (duration|shift|duty)( time| length)?"),
    Alias("fixed_cost", "(daily|day|vehicle) cost|cost per day"),
    Alias("break_earliest", f"{EARLIEST} {BREAK}|{BREAK} {EARLIEST}"),
    Alias("break_latest", f"{LATEST} {BREAK}|{BREAK} {LATEST}"),
    Alias("break_start", f"{BREAK} (start|starts|from|at)( time)?"),
    Alias("break_end", f"{BREAK} ({ENDING}|ends)( time)?"),
    Alias("break", f"{BREAK}( time| window)?", weak=True),
    Alias("break_duration", f"{BREAK} (length|duration)"),
    Alias("break_duration", f"{BREAK}( time)?", weak=True),
    Alias("status", "(vehicle|van) status"),
    Alias("available", "active|in service|in use"),
    Alias("date", "(service|shift|duty) date"),
]
TRIP_ALIASES = [
    *RELEASED_TRIP_ALIASES,
    Alias("pickup_time", "(sch|sched|scheduled|negotiated|promised|agreed) time", weak=True),
    Alias("date", "l ?date|(service |trip )?day( no| number)?", weak=True),
]
FLEET_ALIASES = [
    *RELEASED_FLEET_ALIASES,
    Alias("date", "l ?date|(service |shift )?day( no| number)?", weak=True),
]
