"""List the titles that offices give to the known columns, as regular expressions.

A pattern must match the whole of a title in its canonical form (see `columns.canonical`), with or
without the title's unit. Where two titles could be the same column, the earlier pattern wins.

The lists named RELEASED record what the last release understood, and never change (see `releases`).
A new alias goes into TRIP_ALIASES or FLEET_ALIASES.
"""

from collections.abc import Callable
from typing import NamedTuple

from darpmip.office.sheets.cells import CURRENCY_CODES
from darpmip.office.sheets.mobility import level_of


class Alias(NamedTuple):
    """An Alias says that a title which matches `pattern` stands for the column named `column`.

    A `weak` alias has other common meanings, so it holds only if the cells can be parsed that way.
    An alias with a `test` holds only if the texts of the column's cells pass that test.
    """

    column: str
    pattern: str
    weak: bool = False
    test: Callable[[list[str]], bool] | None = None


ID = "(id|no|nr|num|number|ref|reference|code)"
NUMBER_OF = "((no|nr|num|number)( of)? |total |max )?"
PICKUP = "(pickup|pu|p u|from|origin|orig|collection|collect|source|start)"
DROPOFF = "(dropoff|do|d o|to|destination|dest|drop|delivery|set ?down|end)"
DEPOT = "(start|depot|garage|base|home|yard|from)"
STREET_ADDRESS = "(street |full )?(address|addr)( line)?( ?1)?|street( name)?"
ENDING = "(end|finish|to|until)"
WHEELCHAIR = "(wheel ?chairs?|wc|w c|wch|wchair)"
PEOPLE = "(passengers?|pax|riders|persons|people|party size|head ?count)"
BREAK = "(break|lunch|meal|lunch break|meal break)"
EARLIEST = "(earliest|window start|window from|not before)"
LATEST = "(latest|window end|window to)"
VEHICLE = "(vehicle|van|bus|car)"
STRETCHER = "(stretchers?|gurneys?)"
KM = "(kms?|kilomet(re|er)s?)"
MILE = "(mi|miles?)"
HOUR = "(h|hr|hour)"
COST = "(costs?|rate|price|wages?|pay|pay rate)"
RANGE = "((battery|driving|daily|ev|max|maximum) )?range|(max(imum)?|daily max) distance"
TAXI = "(taxi|cab|outsourc(e|ed|ing)|subcontract(or|ed|ing)?|overflow)( firm| company)?"


def _repeats(texts: list[str]) -> bool:
    return len(set(texts)) < len(texts)


def _names_levels(texts: list[str]) -> bool:
    """Tell whether most of the texts are levels of service, such as "wheelchair" or "AMB"."""
    return 2 * sum(level_of(text) is not None for text in texts) > len(texts)


def _price_per(unit: str) -> str:
    """Return the pattern for titles such as `Fuel cost per km`, `Rate (EUR/km)` or `Km rate`."""
    kind = "((driver s|drivers?|driving|running|fuel|vehicle|labou?r|distance|duration|time) )?"
    currency = f"( (in )?({CURRENCY_CODES}))?"
    return f"{kind}({COST}{currency}( per| a| an)? {unit}|(per )?{unit} {COST}|per {unit})"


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
    # These let a header of addresses be found. `address_columns` reads what is below it.
    Alias("pickup", f"{PICKUP} ({STREET_ADDRESS})", weak=True),
    Alias("dropoff", f"{DROPOFF} ({STREET_ADDRESS})", weak=True),
    Alias("pickup_time", "(sch|sched|scheduled|negotiated|promised|agreed) time", weak=True),
    Alias("date", "l ?date|(service |trip )?day( no| number)?", weak=True),
    Alias("vehicles", f"(assigned|allocated|required) {VEHICLE}( {ID})?|{VEHICLE} assigned"),
    Alias("vehicles", f"{VEHICLE}( {ID}| name)?|assigned to"),
    Alias(
        "round_trip", "r t|rt|(one way|ow|single) (or )?(round trip|rt|return)|round trip one way"
    ),
    Alias("round_trip", "(trip|journey|ride|leg) type|leg|direction|type", weak=True),
    Alias(
        "return_time", "(return|ret) (pickup|pu|p u)( time)?|ret time|(time|pickup) (of )?return"
    ),
    Alias("return_time", "return( trip| journey| at| needed| required)?", weak=True),
    Alias("appointment_length", "(appointment|appt|treatment|visit) (length|duration)"),
    Alias("booking", f"(booking|reservation) ?{ID}", test=_repeats),
    Alias("service_level", "los( code)?|level of service( code)?|am(b)? wc|mobility code"),
    Alias(
        "service_level",
        "(service|vehicle|transport|trip|passenger|rider|space) (type|mode)|mode|level",
        test=lambda texts: _names_levels(texts) and not any(map(str.isdigit, "".join(texts))),
    ),
    Alias("passenger_types", "(passenger|pax|rider|space) types?", weak=True),
    Alias(
        "escorts",
        f"{NUMBER_OF}(additional|extra|accompanying) (passengers?|riders?|persons?|pax)( count)?",
        weak=True,
    ),
    Alias("escorts", "(escort|companion|attendant|carer|guest|pca) count", weak=True),
    Alias("stretchers", f"({NUMBER_OF}|needs ){STRETCHER}( needed| required)?"),
    Alias("group", "(ride|rider|sharing|passenger|trip) group|group (id|name|code)"),
    Alias("apart_from", "(do not|don t|never|cannot|can t|must not) (ride|share|travel) with"),
    Alias("apart_from", "keep apart( from)?|not with|separate from|incompatible with"),
    Alias("follows", f"(after|follows|previous|preceding|outward) (trip|leg)( {ID})?"),
    Alias("follows", f"return (of|for)( trip)?( {ID})?"),
    Alias("stay", "min(imum)? stay|length of stay|stay (length|time)", weak=True),
    Alias("same_vehicle", f"same ({VEHICLE}|driver)( back| for return| both ways)?", weak=True),
    Alias("same_vehicle_as", f"same ({VEHICLE}|driver)( as)?( trip)?"),
    Alias("completed", "complete|done|performed", weak=True),
    Alias("outsourcing_cost", f"{TAXI} (costs?|price|fare|quote)|(cost|price|fare) (by|of) {TAXI}"),
]
FLEET_ALIASES = [
    *RELEASED_FLEET_ALIASES,
    Alias("start", f"({DEPOT} )?({STREET_ADDRESS})", weak=True),
    Alias("date", "l ?date|(service |shift )?day( no| number)?", weak=True),
    Alias("shift", "shift 1|(first|1st|am|morning) shift|split shift|shifts", weak=True),
    Alias("shift_2", "(second|2nd|pm|afternoon|evening) shift", weak=True),
    Alias("stretchers", f"{NUMBER_OF}{STRETCHER}( (spaces?|places?|positions?|capacity))?"),
    Alias("break_within", f"{BREAK} (within|after)|max(imum)? (work|driving) before {BREAK}"),
    Alias("max_miles", f"({RANGE})( in)? {MILE}|max(imum)? ({MILE}|mileage)|mileage limit"),
    Alias("max_distance", f"({RANGE})( in)? {KM}|max(imum)? {KM}"),
    Alias("max_distance", RANGE, weak=True),
    Alias("max_trips", "max(imum)? (trips|rides|jobs|bookings)( per day| a day)?|trip limit"),
    Alias("last_in_first_out", "lifo|last (in|on) first (out|off)"),
    Alias("cost_per_km", _price_per(KM)),
    Alias("cost_per_mile", f"{_price_per(MILE)}|mileage {COST}"),
    Alias("cost_per_hour", f"{_price_per(HOUR)}|(driver s |drivers? )?hourly( {COST})?"),
    Alias("duration_cost", _price_per("(min|minute)")),
]
