"""What an alert or a forecast is worth, and what it does not mean. Templates use these too."""


def N_(text: str) -> str:
    """Mark a text for the catalogues. It is translated where it is used."""
    return text


NOT_A_PREDICTION = N_("This is not a prediction.")
SMS = N_("Not a prediction.")
NO_SKILL = "no skill beyond ordinary clustering"
LAW = N_("The foreshock law has shown no skill beyond ordinary clustering.")
FIT = (
    "This is not a prediction: such fits often arise by chance, and the method has shown "
    f"{NO_SKILL}."
)
FORECAST = N_("These are probabilities from ordinary clustering, not a prediction.")
PAGES = f"Nothing here is a prediction, and the foreshock law has shown {NO_SKILL}."
COMMANDS = f"No alert or forecast is a prediction. {LAW}"
ALERT = "An alert is not a prediction."
PLOT = "A fit is not a prediction."
FOR_THE_PUBLIC = (
    N_("It is not a prediction. Nobody can say when or where an earthquake strikes."),
    N_(
        "A low chance is no all-clear. A strong earthquake can come with no warning, here or "
        "outside this area."
    ),
    N_(
        "It does not say whether a building is safe, or what you should do. Follow your civil "
        "protection authority."
    ),
)

NO_ALL_CLEAR = N_("This is no all-clear.")
ENDED = N_("The sequence has ended, which is no all-clear.")
MISSED = "earthquake may have been missed"
"""What a source that is down means. It follows "a large" or "a larger"."""
NO_DATA = N_("No data since %(time)s, so a larger earthquake may have been missed.")
NO_DATA_FOR_THE_PUBLIC = N_(
    "No data have come since %(time)s. A larger earthquake may have been missed, and the chances "
    "below may be too low."
)
BLIND = N_(
    "A large earthquake may have been missed. Until data are back, hearing nothing does not mean "
    "that it is quiet."
)
OUTSIDE = N_(
    "It struck outside the region, so most of its smaller aftershocks are not counted here."
)
OUTSIDE_DEPTHS = N_(
    "The M %(size)s is placed %(km)s km deep, outside the region's depths. Its smaller aftershocks "
    "at that depth are not counted here."
)
NO_DEPTH = N_("The depth of the M %(size)s is not known, so these figures may change a lot.")
TSUNAMI = N_("We do not assess tsunamis. Your tsunami warning centre does.")
LOCAL_GROUND = N_("Local ground is not modelled. Soft soil can shake much more.")

GENERIC = N_("They rest on generic values, for want of history.")
GENERIC_BACKGROUND = "The mainshock magnitude rests on a generic background, for want of history."
GENERIC_CRUST = "There is too little history to fit, so generic values for shallow crust are used."
SHORT_HISTORY = "The history is short, so the forecast leans on generic values."

LIGHTS = {
    "red": "The b-value is 10% or more below its background, which is often only noise.",
    "yellow": "The b-value is within 10% of its background.",
    "green": "The b-value is 10% or more above its background, which is no all-clear.",
    "unknown": "There are too few earthquakes to tell.",
}
