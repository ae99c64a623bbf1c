"""What each bundled spec must give at its default parameters, by routes that share no code with pepc.

`REFERENCES[name].pepit(solver)` builds the equivalent problem in PEPit, solves it and gives the value in the spec's
terms. The solver is a name that cvxpy knows; the default, Clarabel, is accurate enough to compare to 1e-5.
"""

import itertools
from collections.abc import Callable
from math import acosh, cos, cosh, inf, pi, sin, sqrt
from typing import NamedTuple

import pepit_models as models
import primal_dual_models as primal_dual
import random_method_models as drawn
from PEPit import functions as fn
from PEPit import operators as op
from PEPit.examples import adaptive_methods as adaptive
from PEPit.examples import composite_convex_minimization as composite
from PEPit.examples import continuous_time_models as continuous
from PEPit.examples import fixed_point_problems as fixed
from PEPit.examples import inexact_proximal_methods as inexact
from PEPit.examples import low_dimensional_worst_cases_scenarios as projections
from PEPit.examples import monotone_inclusions_variational_inequalities as monotone
from PEPit.examples import nonconvex_optimization as nonconvex
from PEPit.examples import online_learning as online
from PEPit.examples import potential_functions as potential
from PEPit.examples import stochastic_and_randomized_convex_minimization as stochastic
from PEPit.examples import unconstrained_convex_minimization as plain
from PEPit.examples.tutorials import wc_gradient_descent_contraction


class Reference(NamedTuple):
    pepit: Callable[..., float]
    closed_form: float | None = None
    slow: bool = False
    """PEPit needs many seconds, so tests compare with the value in reference_values.json."""


def example(function, closed_form=None, factor=1, **arguments):
    """One of PEPit's own examples, whose measure times `factor` is that of the spec."""
    return Reference(
        lambda solver="CLARABEL": factor * function(**arguments, solver=solver, verbose=-1)[0], closed_form
    )


def model(build, closed_form=None, factor=1, slow=False, **arguments):
    def solve(solver="CLARABEL"):
        return factor * build(**arguments).solve(solver=solver, verbose=0)

    return Reference(solve, closed_form, slow)


def _greedy(solver="CLARABEL"):
    return max(model(models.greedy, p=2, order=order).pepit(solver) for order in itertools.product((0, 1), repeat=3))


def _recurrence(rule, count, value):
    for _ in range(count):
        value = rule(value)
    return value


def _ogm_theta(N):
    theta = _recurrence(lambda t: (1 + sqrt(1 + 4 * t * t)) / 2, N - 1, 1)
    return (1 + sqrt(1 + 8 * theta**2)) / 2


def _item_rate(q, N):
    weight = _recurrence(lambda A: (sqrt(1 + A) + sqrt(1 + q * A)) ** 2 / (1 - q) ** 2, N, 0)
    return 1 / (1 + q * weight)


_STRONG = {"mu": 0.1, "L": 1}
_CHEBYSHEV_STEPS = [1 / (0.55 + 0.45 * cos(pi * (2 * k + 1) / 6)) for k in range(3)]
_INEXACT_RATE = ((1.1 - 0.09) / (1.1 + 0.09)) ** 4

REFERENCES = {
    # Unconstrained
    "accelerated_proximal_point": example(plain.wc_accelerated_proximal_point, A0=5, gammas=[1] * 3, n=3),
    "chebyshev": model(
        models.forward_steps,
        cosh(3 * acosh(11 / 9)) ** -2,
        kind=op.SymmetricLinearOperator,
        sizes=_CHEBYSHEV_STEPS,
        **_STRONG,
    ),
    "conjugate_gradient": example(plain.wc_conjugate_gradient, 1 / (2 * _ogm_theta(3) ** 2), L=1, n=3),
    "gd": example(plain.wc_gradient_descent, 1 / 22, L=1, gamma=1, n=5),
    "gd_any_point": model(models.gradient_descent_against_any_point, 1 / 12, N=3),
    "gd_linear_map": model(models.gradient_descent_through_a_map, N=2, mu=0.1),
    "gd_lipschitz": model(
        models.gradient_descent, 0.1 - 7 * 0.1**2 / 2, kind=fn.SmoothConvexLipschitzFunction, sizes=[1] * 3, L=1, M=0.1
    ),
    "gd_quadratic": example(plain.wc_gradient_descent_quadratics, (6 / 7) ** 6 / 14, gamma=1, n=3, **_STRONG),
    "gd_quadratic_growth": example(
        plain.wc_gradient_descent_qg_convex_decreasing,
        1 / (2 * _recurrence(lambda u: u / 2 + sqrt(u * u / 4 + 2), 4, 1)),
        L=1,
        n=4,
    ),
    "gd_restricted_secant": example(plain.wc_subgradient_method_rsi_eb, 0.75**3, mu=0.5, L=1, gamma=0.5, n=3),
    "gd_silver": example(plain.wc_gradient_descent_silver_stepsize_convex, L=1, n=7),
    "gd_strongly_convex": example(wc_gradient_descent_contraction, (9 / 11) ** 6, gamma=2 / 1.1, n=3, **_STRONG),
    "heavy_ball": example(plain.wc_heavy_ball_momentum, alpha=0.5, beta=sqrt(0.95 * 0.5), n=3, **_STRONG),
    "heavy_ball_growth": example(plain.wc_heavy_ball_momentum_qg_convex, 1 / 10, L=1, n=4),
    "item": example(plain.wc_information_theoretic, _item_rate(0.01, 3), mu=0.01, L=1, n=3),
    "nesterov": example(plain.wc_accelerated_gradient_convex, mu=0, L=1, n=5),
    "nesterov_rational": model(models.nesterov_rational, 2 / (6 * 7), N=4),
    "nesterov_strongly_convex": example(plain.wc_accelerated_gradient_strongly_convex, n=3, **_STRONG),
    "gd_steps": example(plain.wc_gradient_descent, 1 / 14, L=1, gamma=1, n=3),
    "full_memory": example(plain.wc_gradient_descent, 1 / 14, L=1, gamma=1, n=3),
    "ogm": example(plain.wc_optimized_gradient, 1 / (2 * _ogm_theta(4) ** 2), L=1, n=4),
    "ogm_gradient": example(plain.wc_optimized_gradient_for_gradient, 2 / _ogm_theta(4) ** 2, L=1, n=4),
    "proximal_point": example(plain.wc_proximal_point, 1 / 16, gamma=1, n=4),
    "small_gradient": model(models.small_gradient, N=3),
    "steepest_descent": example(plain.wc_gradient_exact_line_search, (9 / 11) ** 4, n=2, **_STRONG),
    "subgradient": example(plain.wc_subgradient_method, 1, M=2, n=3, gamma=1 / 4),
    "triple_momentum": example(plain.wc_triple_momentum, n=4, **_STRONG),
    # Composite
    "admm": model(primal_dual.admm, N=3),
    "chambolle_pock": model(primal_dual.chambolle_pock, N=2, tau=1 / 2, sigma=1),
    "chambolle_pock_strongly_convex": model(
        primal_dual.chambolle_pock_by_moreau, N=3, t=1.6, theta=0.22, mu=0.05, L=50
    ),
    "douglas_rachford_gap": model(primal_dual.douglas_rachford_gap, 1 / 5, N=4),
    "alternating_projections": example(projections.wc_alternate_projections, n=3),
    "bregman_proximal_point": example(composite.wc_bregman_proximal_point, 1 / 12, gamma=3, n=4),
    "davis_yin": example(composite.wc_three_operator_splitting, mu1=0.1, L1=10, L3=1, alpha=1, theta=1, n=2),
    "douglas_rachford": example(composite.wc_douglas_rachford_splitting, L=1, alpha=1, theta=1, n=3),
    "douglas_rachford_contraction": example(
        composite.wc_douglas_rachford_splitting_contraction, 1.3**-4, alpha=3, theta=1, n=2, **_STRONG
    ),
    "dykstra": example(projections.wc_dykstra, n=3),
    "fista": example(composite.wc_accelerated_proximal_gradient, mu=0, L=1, n=4),
    "frank_wolfe": example(composite.wc_frank_wolfe, L=1, D=1, R=inf, center=None, n=4),
    "ista": model(models.ista, 1 / 12, N=3),
    "mirror_descent": model(models.mirror_descent, sqrt(1 / 2), N=3, gamma=sqrt(1 / 2)),
    "no_lips": example(composite.wc_no_lips_in_function_value, 2 / 3, L=1, gamma=1 / 2, n=3),
    "proximal_gradient": example(composite.wc_proximal_gradient, 0.9**6, gamma=1, n=3, **_STRONG),
    # Nonconvex
    "dca": example(nonconvex.wc_difference_of_convex_algorithm, mu1=0.2, mu2=0.1, L1=2, L2=3, n=3),
    "gd_lojasiewicz": example(nonconvex.wc_gradient_descent_quadratic_lojasiewicz_naive, L=1, mu=0.2, gamma=1, n=2),
    "gd_nonconvex": example(nonconvex.wc_gradient_descent, 1 / 3, L=1, gamma=1, n=4),
    "no_lips_nonconvex": example(nonconvex.wc_no_lips_2, 1 / 3, L=1, gamma=1, n=3),
    # Stochastic
    "page": model(models.page_in_two_steps, p=1 / 2, eta=1 / 2),
    "proxskip": model(models.proxskip, N=2, mu=0.1, p=1 / 2),
    "sgd_convex": model(models.stochastic_descent_on_two_terms, N=3, size=1 / 2),
    "point_saga": example(stochastic.wc_point_saga, n=3, **_STRONG),
    "rcd_contraction": example(
        stochastic.wc_randomized_coordinate_descent_smooth_strongly_convex,
        ((9 / 11) ** 2 + 2) / 3,
        gamma=2 / 1.1,
        d=3,
        **_STRONG,
    ),
    "saga": example(stochastic.wc_saga, 1 - 0.1 / 2.6, n=3, **_STRONG),
    "sgd": example(stochastic.wc_sgd, (0.45 + sqrt(0.45**2 + 1)) ** 2, gamma=1, v=1, R=1, n=3, **_STRONG),
    "sgd_finite_sum": model(drawn.sgd, N=2, n=2, mu=0.1, gamma=1 / 2, v=1),
    "saga_method": model(drawn.reduced_variance_in_two_steps, n=2, mu=0.1, gamma=1 / 2.4),
    "loopless_svrg": model(drawn.reduced_variance_in_two_steps, n=2, mu=0.1, gamma=1 / 6),
    "ef21": model(drawn.ef21, N=2, n=2, r=1 / 2, gamma=1 / 2),
    "sgd_noise": model(drawn.sgd_with_noise, 38 / 39 * 0.9025**3 + 1 / 39, N=3, mu=0.1, gamma=1 / 2, v=1 / 100),
    "diana": model(drawn.diana, N=2, n=2, mu=0.1, omega=1, alpha=1 / 2, gamma=1 / 4),
    "sgd_interpolation": model(models.sgd_interpolation, 0.9**4, N=2, n=2, mu=0.1, gamma=1),
    # Monotone
    "fast_extragradient": model(models.fast_extragradient, N=3),
    "bilinear_game": model(models.forward_steps, 1.25**3, kind=op.SkewSymmetricLinearOperator, sizes=[0.5] * 3, L=1),
    "davis_yin_monotone": example(monotone.wc_three_operator_splitting, beta=1, alpha=0.9, theta=1.3, **_STRONG),
    "douglas_rachford_monotone": example(monotone.wc_douglas_rachford_splitting, alpha=1.3, theta=0.9, **_STRONG),
    "extragradient": model(models.extragradient, N=3, gamma=0.5, mu=0, L=1),
    "forward_step": model(
        models.forward_steps, 0.8**3, kind=op.CocoerciveStronglyMonotoneOperatorCheap, sizes=[1] * 3, mu=0.2, beta=1
    ),
    "optimistic_gradient": example(monotone.wc_optimistic_gradient, n=3, gamma=1 / 4, L=1),
    "past_extragradient": example(monotone.wc_past_extragradient, n=3, gamma=1 / 4, L=1),
    "resolvent_accelerated": example(monotone.wc_accelerated_proximal_point, 1 / 16, alpha=2, n=4),
    "resolvent_comonotone": model(models.resolvent_comonotone, N=4, rho=0.1, alpha=1),
    "resolvent_iteration": example(monotone.wc_proximal_point, 0.75**3 / 4, alpha=2, n=4),
    # Fixed point
    "halpern_dual": model(models.halpern_dual, 4 / 25, N=4),
    "halpern_geometric": example(
        fixed.wc_optimal_contractive_halpern_iteration, (11 / 6 / sum(1.2**k for k in range(6))) ** 2, n=5, gamma=1.2
    ),
    "halpern": example(fixed.wc_halpern_iteration, 1 / 9, n=5),
    "halpern_contractive": example(
        fixed.wc_optimal_contractive_halpern_iteration,
        ((1 + 1 / 1.1) / sum(1.1**k for k in range(5))) ** 2,
        n=4,
        gamma=1.1,
    ),
    "halpern_inconsistent": model(models.halpern_inconsistent, N=4, V=1),
    "krasnoselskii_mann": example(fixed.wc_krasnoselskii_mann_constant_step_sizes, 9 / 16, 4, n=3, gamma=3 / 4),
    # Potential functions
    "potential_gd": example(potential.wc_gradient_descent_lyapunov_1, 0, L=1, gamma=1, n=10),
    "potential_gd_gradient": example(potential.wc_gradient_descent_lyapunov_2, 0, L=1, gamma=1, n=10),
    "potential_nesterov": example(potential.wc_accelerated_gradient_method, 0, L=1, gamma=1, lam=10),
    "potential_rcd": example(stochastic.wc_randomized_coordinate_descent_smooth_convex, 1, L=1, gamma=1, d=3, t=5),
    # Inexact
    "gd_noise_floor": model(models.gradient_descent_with_errors, 0.3**2, N=3, eps=0.1, mu=1 / 2, L=1),
    "eps_subgradient_method": example(plain.wc_epsilon_subgradient_method, M=2, n=3, gamma=1 / 4, eps=0.1, R=1),
    "inexact_douglas_rachford": example(
        inexact.wc_partially_inexact_douglas_rachford_splitting, (5.8 / 6.6) ** 4, mu=1, L=5, n=2, gamma=1.4, sigma=0.2
    ),
    "inexact_forward_backward": example(inexact.wc_accelerated_inexact_forward_backward, L=1, zeta=0.5, n=3),
    "inexact_gd": example(plain.wc_inexact_gradient_descent, _INEXACT_RATE, epsilon=0.1, n=2, **_STRONG),
    "inexact_line_search": example(
        plain.wc_inexact_gradient_exact_line_search, _INEXACT_RATE, epsilon=0.1, n=2, **_STRONG
    ),
    "inexact_nesterov": example(plain.wc_inexact_accelerated_gradient, L=1, epsilon=0.1, n=4),
    "inexact_proximal_point": example(inexact.wc_relatively_inexact_proximal_point_algorithm, n=4, gamma=1, sigma=0.5),
    # Adaptive
    "polyak_distance": example(
        adaptive.wc_polyak_steps_in_distance_to_optimum, (9 / 11) ** 2, gamma=2 / 1.1, **_STRONG
    ),
    "polyak_value": example(adaptive.wc_polyak_steps_in_function_value, 0.5 * (1.5 * 1.35 - 1), gamma=1.5, **_STRONG),
    # Online
    "online_frank_wolfe": example(online.wc_online_frank_wolfe, M=1, D=1, n=4),
    "online_ftrl": example(online.wc_online_follow_regularized_leader, 2, M=1, D=1, n=4),
    "online_gradient": example(online.wc_online_gradient_descent, 2, M=1, D=1, n=4),
    # Continuous time
    "flow_accelerated": example(continuous.wc_accelerated_gradient_flow_convex, 0, t=3.4),
    "flow_convex": example(continuous.wc_gradient_flow_convex, 0, t=2.5),
    "flow_heavy_ball": example(continuous.wc_accelerated_gradient_flow_strongly_convex, -sqrt(0.1), mu=0.1),
    "flow_strongly_convex": example(continuous.wc_gradient_flow_strongly_convex, -0.2, mu=0.1),
    # Block
    "am": model(models.alternating_minimization, p=2, K=3),
    "cacd": model(models.accelerated, p=2, options=[[0], [1], [0], [1]]),
    "ccd": model(models.ccd, p=2, K=3),
    "ccd_all": model(models.ccd_all, p=2, K=3),
    "ccd_all_conditions": model(models.ccd_all_consecutive, p=2, K=2),
    "ccd_all_smooth": model(models.ccd_all_smooth, p=2, K=3),
    "ccd_conditions": model(models.ccd, slow=True, p=2, K=1, kind=fn.BlockSmoothConvexFunctionExpensive),
    "ccd_lasso": model(models.ccd_proximal, p=2, K=2, kind=fn.ConvexFunction),
    "ccd_nonconvex": model(models.ccd_nonconvex, p=2, K=2, rho=1),
    "ccd_projected": model(models.ccd_proximal, p=2, K=2, kind=fn.ConvexIndicatorFunction, D=1),
    "ccd_steps": model(models.ccd, p=2, K=2),
    "ccd_best_steps": model(models.ccd_memory, H=[[0.7352, 1.313, 1.479, 1.104][:i] for i in range(1, 5)]),
    "ccd_best_memory": model(
        models.ccd_memory,
        H=[[0.83389], [0.70773, 1.29378], [0.64629, 1.40016, 1.45148], [0.63737, 1.40107, 1.54301, 1.12176]],
    ),
    "ccd_memory": model(models.ccd, p=2, K=2),
    "ccd_strongly_convex": model(models.ccd_strongly_convex, p=2, K=2, mu=0.1),
    "descent_lemma": model(models.negative_descent, 2 * sin(pi / 10) ** 2, -1, p=2),
    "greedy": Reference(_greedy),
    "racd": model(models.accelerated, slow=True, p=2, options=[[0, 1]] * 4),
    "rcd": model(models.random_orders, L=[1, 1], rounds=3, orders=[[0], [1]], chances=[0.5, 0.5]),
    "rcd_proximal": model(drawn.proximal_coordinate_descent, p=2, N=2),
    "rcd_importance": model(models.random_orders, L=[1, 4], rounds=2, orders=[[0], [1]], chances=[0.2, 0.8]),
    "residual": model(models.residual, 2 / 3, K=2),
    "shuffled": model(models.random_orders, L=[1, 1], rounds=2, orders=[[0, 1], [1, 0]], chances=[0.5, 0.5]),
}
