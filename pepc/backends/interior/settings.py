"""The thresholds of the interior-point method. A gap is the duality gap over the size of the bound."""

from typing import NamedTuple


class Settings(NamedTuple):
    # Termination.
    most_iterations: int = 250
    comparable_error: float = 0.01
    """Until the two sides agree this well, the better point is the one with the smaller absolute error."""
    zero_error: float = 1e-14
    """An absolute error at which to stop, if the bound is no larger than ten times that."""
    level_bound: float = 0.3
    """A bound that changes by less than this share in a step is not on its way to 0, however small."""
    least_error: float = 1e-24
    """An absolute error at which to stop in any case."""
    few_rows: int = 60
    short_zero_error: float = 2e-8
    """So few rows with no constants have the bound 0 or none, which exact evidence decides. If doubles run out below
    this absolute error, more digits are of no use to it."""
    least_mu: float = 1e-100
    least_tau: float = 0
    """A run that needs no ray gives up here."""

    # Rays.
    clear_ray: float = 1e-45
    """A bound of 1e20 looks like a ray for many iterations, so only this proves one while progress goes on."""
    clear_ray_violation: float = 1e-8
    likely_ray: float = 1e-5
    """Where the objective grows only like a root of the Gram matrix, precision runs out soon after this."""
    closed_gap: float = 1e-3
    """Once the two sides have been this close, the bound is finite, however large."""

    # Progress. The error of a direction is measured against the duality gap.
    most_stalled_steps: int = 6
    progress: float = 0.7
    """An iteration counts if it brings mu or the error below this share of the least so far."""
    sound_step: float = 30
    broken_step: float = 1e3
    most_broken_steps: int = 3
    most_steps_past_best: int = 3

    # Precision.
    many_rows: int = 250
    """Up to this many, a solve gains nothing from single precision and ends too soon to be stopped."""
    imprecise_step: float = 0.05
    imprecise_single_step: float = 0.01
    imprecise_double_step: float = 0.1
    """These two are before refinement."""
    unusable_step: float = 0.3
    """Such a step would violate rows by more than later ones can repair. It is computed again, more precisely."""
    least_single_gap: float = 1e-3
    split: tuple[float, float] = 0.25, 1e-7
    """How many columns it may have for each row, and down to which share of the largest scaling it reaches."""
    split_with_qr: tuple[float, float] = 0.5, 3e-11
    qr_flops: float = 4e9

    # The working set.
    settled_gap: float = 0.3
    """A solution is in sight. Pricing begins here, or where the bound stops falling from the iteration below on."""
    settled_iteration: int = 6
    pricing_gap: float = 10
    """From that iteration on, pricing also begins here. A long contraction stays above it while its bound falls."""
    falling: float = 1
    """The bound falls if it keeps less than this share of its size."""
    vanished_gap: float = 1e-13
    """An absolute gap at which pricing begins too, for a bound of 0 never comes in sight."""
    negligible_violation: float = 0.1
    """The share of the tolerance that an omitted row may cost."""
    least_entering: int = 20
    entering: float = 0.25
    """So many rows may enter at once for each dimension of the Gram matrices, and `least_entering` in any case."""
    entering_share: float = 0.05
    """Or this share of the rows that are there, if that is more."""
    backlog_growth: float = 2
    most_entering_share: float = 0.12
    """The share grows by that factor, up to this one, while more rows fail than can enter."""
    entering_weight: float = 0.005
    """A row that enters gets at most this weight, so that it disturbs the dual side little."""
    entering_by_lot: bool = False
    """Rows enter with a chance in proportion to their cost. The costliest ones are often nearly alike."""
    idle_leverage: float = 0.05
    """A row with less stays with a chance in proportion to its leverage."""
    worth_dropping: float = 0.07
    """Idle rows leave only if they are this share of all."""
    iterations_to_settle: int = 1
    least_dropping_gap: float = 1e-4
    most_dropping_lag: float = 200
    """Far from feasible, a row that is about to be needed has no leverage yet."""
    progress_between_drops: float = 3
    """Without it, the same rows would come and go for many iterations."""
    crowding: float = 1.1
    """Rows leave with no progress too, once there are so many times more, unless the bound is still rising."""

    most_wanderings: int = 3
    wandering_bound: float = 0.01
    """After so many steps that change the bound by less than this share, but let omitted rows fail by `most_lead` times
    the gap, the vectors are kept short and rows enter before they fail."""
    steps_ahead: float = 3
    """Such a row holds by less than so many times its last change."""

    # Restarts. The first rows were far too few if the bound falls to a share of one that seemed a ray, or the solution.
    collapsed_tau: float = 0.01
    fall_after_collapse: float = 0.2
    fall_after_fixing_tau: float = 0.6
    swamping_rows: float = 5
    swamping_error: float = 5
    """Or if more rows fail than can enter in so many iterations, with an effect of so many times the gap."""
    large: int = 2500
    """With more rows, a new start on twice as many costs more than going on. See also `for_rows`."""
    restart_rows: float = 1
    """A restart adds up to this many violated rows for each that it has."""
    outweighed: float = 1e6
    affordable_rows: int = 3000
    """If rows keep failing by so many times a tiny bound, the run starts again with all, if they are so few."""
    far_gap: float = 0.05
    """Above this gap, a run that stalls or is swamped starts again with more rows."""

    # One step.
    aim: float = 0.2
    """A gap below this share of the tolerance gains nothing, and makes it hard to absorb a row that enters late."""
    most_lag: float = 100
    lagging_progress: float = 0.7
    """While the residuals weigh `most_lag` times the gap, a step aims no lower than this share of the gap."""
    most_lead: float = 1e3
    """While an omitted row costs so many times the gap, a step only centers. Precision would run out too soon."""
    to_boundary: float = 0.93
    closest_to_boundary: float = 0.99
    centrality_correctors: tuple[int, int] = 2, 6
    rows_per_corrector: int = 400
    """Between those limits. With more rows, the factorization costs more and a corrector relatively less."""
    corrector_reach: float = 1.5
    """A corrector aims at a step this many times as long, with products within `corrector_spread` times their mean."""
    corrector_spread: float = 5
    corrector_tolerance: float = 3e-3
    """Of its eigenvalues."""
    long_enough: float = 0.92
    cheap_iteration: int = 130
    """With no more rows than this, a corrector saves less than the part of an iteration that it costs."""
    long_enough_if_cheap: float = 0.6
    refinements: int = 4
    refined_enough: float = 1e-3
    trace_radius: float = 10
    """Trace regularization. Where the dual has no interior, the Gram matrix would drift without end. A price on its
    diagonal holds that at so many times the size which it had when a solution came in sight."""
    short_trace_radius: float = 0.1
    trace_radius_without_squares: float = 0.02
    """If no row holds a square, the vectors have drifted from the first step on."""

    def for_rows(self, count: int) -> "Settings":
        """Where the factorization is most of the time, more iterations on fewer rows are cheaper."""
        if count <= self.large:
            return self
        slowly = self._replace(entering=0.1, entering_share=0.02, most_entering_share=0.05, entering_by_lot=True)
        return slowly._replace(pricing_gap=0.5, idle_leverage=0.025)
