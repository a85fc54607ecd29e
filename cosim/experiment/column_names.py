"""The names that the result tables use, which an author's measure may not take even in a run that lacks them."""

TAKEN_NAMES = frozenset(
    {
        *("strategy", "replicate", "day", "date"),
        # A column with one of these names is read back as text from any table.
        *("bus", "branch", "zone"),
        *("peak_kw", "export_peak_kw", "predicted_peak_kw", "hours_over_limit", "kwh_over_limit"),
        *("energy_kwh", "unmet_kwh", "asked_kwh", "pending_kwh", "losses_kwh", "feeder_kwh", "bought_kwh"),
        *("bill", "bill_at_reference", "drivers_bill", "drivers_bill_at_reference", "per_kw_bill"),
        *("spot_cost", "drivers_spot_cost", "bought_spot_cost", "cold_degree_hours"),
        *("hot_spot_c", "oil_c", "ageing_days", "transformer_loading", "line_loading_pct"),
        *("dimmed_hours", "dimmed_put_off_kwh", "dimmed_lost_kwh"),
        *("highest_loading_pct", "lowest_voltage_pu", "highest_voltage_pu", "grid_losses_kwh", "unsolved_slots"),
    }
)
