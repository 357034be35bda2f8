"""Each table by its name."""

from collections.abc import Callable

from fcam.exports import fluorescence, tables, tuning_and_ensembles
from fcam.exports.contents import Contents
from fcam.schemas.exports import TableName

TABLES: dict[TableName, Callable[[Contents], tables.Table]] = {
    "firing_rates": tables.firing_rates_table,
    "rates": tables.rates_table,
    "neurons": tables.neurons_table,
    "action_potentials": tables.action_potentials_table,
    "spikes": tables.spikes_table,
    "trials": tables.trials_table,
    "responses": tables.responses_table,
    "trial_responses": tables.trial_responses_table,
    "time_courses": tables.time_courses_table,
    "tuning": tuning_and_ensembles.tuning_table,
    "tuning_maps": tuning_and_ensembles.tuning_maps_table,
    "ensembles": tuning_and_ensembles.ensembles_table,
    "transients": fluorescence.transients_table,
    "epochs": fluorescence.epochs_table,
    "synchrony": fluorescence.synchrony_table,
}
