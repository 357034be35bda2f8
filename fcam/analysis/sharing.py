"""A shared calibration on this machine: the surveys, and the fits that follow from them."""

from fcam.analysis.experiment import Jobs
from fcam.analysis.fits import Fits
from fcam.analysis.fitting import Fitter
from fcam.fits.key import key_of
from fcam.fits.results import SUMMARY
from fcam.fits.sharing import for_survey, pools_of, with_pool
from fcam.recordings.recording import Recording
from fcam.schemas.calibration import SHARED


def final_jobs(
    recording: Recording,
    jobs: Jobs,
    fitter: Fitter,
    fits: Fits,
    progress: bool,
    own: slice = slice(None),
) -> Jobs:
    """`jobs`, each with the shared calibration if the recording asks for one.

    A part of an array job surveys its `own` neurons, and then those that no other part has done
    yet. It cannot wait for the others, which a scheduler may start only once it has ended.
    """
    if recording.settings.calibration != SHARED:
        return jobs
    surveys = [(key_of(survey), survey) for survey in (for_survey(job) for _, job in jobs)]
    title = f"{recording.name or 'Fitting'}, a first look"
    fitter.fit(dict(surveys[own] + surveys[::-1]), fits, title, progress)
    summaries = (
        SUMMARY.of(fits.read(key, [SUMMARY.column])) for key, _ in surveys if fits.has(key)
    )
    pools = pools_of([summary.calibration for summary in summaries if summary.calibration])
    return [(key_of(final), final) for final in (with_pool(pools, job) for _, job in jobs)]
