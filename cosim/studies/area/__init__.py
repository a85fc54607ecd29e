"""Plans a whole area: which transformers fail in which year under each tariff, and what that costs."""
