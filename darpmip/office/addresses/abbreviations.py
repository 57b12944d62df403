"""List the usual abbreviations in addresses, in lower case and without accents.

Words are compared in their short form, so it does no harm that "st" is both "street" and "saint".
"""


def _by_long_form(table: str) -> dict[str, str]:
    """Return the short form of each word. An entry such as "av avenue ave" begins with it."""
    entries = [entry.split() for entry in table.split(",")]
    return {word: words[0] for words in entries for word in words}


# In English, these end a street's name. In Romance languages, some begin it.
STREET_TYPES = _by_long_form("""
    st street str, rd road, av avenue ave avenida avda, dr drive drv, ln lane, ct court crt,
    pl place, bd boulevard blvd boul, cres crescent, cl close, ter terrace terr tce, sq square,
    hwy highway, pkwy parkway pky, cir circle, trl trail, wy way, gdns gardens, gr grove, aly alley,
    expy expressway, fwy freeway, tpke turnpike, plz plaza, pde parade, rte route, pk park,
    r rue rua, ch chemin, imp impasse, all allee, pza piazza, row, walk, quay, pike
""")
COMPASS_POINTS = _by_long_form("""
    n north, s south, e east, w west, ne northeast, nw northwest, se southeast, sw southwest
""")
OTHER_WORDS = _by_long_form("""
    st saint sankt sint, ste sainte, dr doctor, mt mount, ft fort, ctr center centre cntr,
    hosp hospital, med medical, univ university, stn station, hts heights, gt great, jr junior,
    upr upper, lwr lower, gen general, prof professor, burg burgemeester, c calle, and,
    pohj pohjoinen, etel etelainen, it itainen, lant lantinen,
    1 first, 2 second, 3 third, 4 fourth, 5 fifth, 6 sixth, 7 seventh, 8 eighth, 9 ninth, 10 tenth
""")
SHORT_FORMS = STREET_TYPES | COMPASS_POINTS | OTHER_WORDS
# In German, Dutch and the Nordic languages, the type of street is the end of a longer word.
ENDINGS = _by_long_form("""
    st strasse straat str, pl platz plein, ln laan, gr gracht, g gasse gatan gade gata,
    v vagen vaegen vej veien vei, k katu, t tie, kj kuja
""")
# A number or a letter after one of these words is a part of a building, and not the house.
FLAT_WORDS = (
    "flat|apt|apartment|appt|app|unit|suite|ste|room|rm|floor|bldg|building|lot|door|stair|entrance"
    "|as|asunto|bst|lgh|rappu|porras|krs|whg|wohnung|top|etage|bus|piso"
)
FLOOR_WORDS = "floor|fl|flr|krs|kerros|etage|og|stock"
