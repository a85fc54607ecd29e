"""The currency that prices are labelled with. None is ever converted."""

from collections.abc import Sequence

from cosim.experiment.input_notes import InputNotes
from cosim.inputs.series import Series
from cosim.scenario.schema import Scenario

_CODES = """
    AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BOV BRL BSD BTN BWP BYN BZD CAD CDF
    CHE CHF CHW CLF CLP CNY COP COU CRC CUC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD
    GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP
    LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MXV MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN
    PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SLL SOS SRD SSP STN SVC SYP SZL THB TJS
    TMT TND TOP TRY TTD TWD TZS UAH UGX USD USN UYI UYU UYW UZS VED VES VND VUV WST XAF XAG XAU XBA XBB XBC XBD XCD
    XCG XDR XOF XPD XPF XPT XSU XTS XUA XXX YER ZAR ZMW ZWG ZWL
"""
ISO_4217 = frozenset(_CODES.split())


def note_another_currency(series: Series, scenario: Scenario, notes: InputNotes) -> None:
    """Warn of a price file that is in another currency than the scenario."""
    code = (scenario.currency or "").upper()
    if code in ISO_4217 and series.currency not in (None, code):
        notes.warnings.append(
            f"{series.summary.names()} is in {series.currency}, but its numbers are taken as {code}, with no "
            "conversion. Convert it, or change the setting currency."
        )


def with_currency(scenario: Scenario, prices: Sequence[Series], notes: InputNotes) -> Scenario:
    """Take the currency from the first price file that names one, if none is set. Warn of a file in another."""
    labelled = [series for series in prices if series.currency]
    if labelled and scenario.currency is None:
        scenario = scenario.model_copy(update={"currency": labelled[0].currency})
        notes.assumptions.append(f"The currency is {scenario.currency}, as {labelled[0].summary.names()} says.")
    for series in labelled:
        note_another_currency(series, scenario, notes)
    return scenario
