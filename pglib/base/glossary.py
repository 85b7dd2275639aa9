"""The label and the unit of every variable that a result carries.

One name can mean different things in different results, so the entries are grouped by topic.
"""

MONEY = "value units"

LABELS: dict[str, dict[str, tuple[str, str | None]]] = {
    # Economies, rules and channels; also the variables of a sweep.
    "model": {
        "allocation": ("chance of building Q", None),
        "build": ("whether the project is built", None),
        "build_probability": ("build probability", None),
        "delta": ("privacy level δ", None),
        "density": ("signal density m", f"1 / {MONEY}"),
        "efficiency": ("share of first-best welfare", None),
        "epsilon": ("privacy level ε", None),
        "first_best_welfare": ("first-best welfare", MONEY),
        "ironing_gap": ("bound on the loss from ironing", MONEY),
        "log_build_probability": ("log build probability", None),
        "log_max_revenue": ("log maximum revenue", None),
        "max_revenue": ("maximum revenue", MONEY),
        "mu": ("privacy level μ", None),
        "multiplier": ("multiplier λ", None),
        "n": ("number of agents n", None),
        "payment": ("expected payment T", MONEY),
        "rate": ("Cramér rate of the score", None),
        "revenue": ("expected revenue", MONEY),
        "scale": ("scale of the noise", MONEY),
        "score": ("score S", MONEY),
        "score_std": ("standard deviation of the score", MONEY),
        "signal": ("signal y", None),
        "tie_mass": ("chance that the scores sum to zero", None),
        "tie_probability": ("chance of building at a tie", None),
        "tradeoff": ("least type II error", None),
        "transfer": ("transfer g", MONEY),
        "utility": ("expected utility U", MONEY),
        "value": ("posterior value", MONEY),
        "virtual_surplus": ("posterior virtual surplus when built", MONEY),
        "virtual_value": ("virtual value", MONEY),
        "welfare": ("expected welfare", MONEY),
    },
    # Economy.posterior
    "posterior": {
        "chance": ("chance of the signal m", None),
        "virtual_value": ("posterior virtual value", MONEY),
    },
    # HierarchicalEconomy and HierarchicalRule
    "hierarchy": {
        "agreement": ("chance of deciding as a planner who knows θ", None),
        "belief": ("belief p(θ | y)", None),
        "belief_mean": ("posterior mean of θ", None),
        "belief_std": ("posterior standard deviation of θ", None),
        "decision_falls": ("whether a higher signal was seen to stop the project", None),
        "ordered": ("whether the states are ordered, so that the score never falls", None),
        "others": ("signals of the other agents in the worst profile", MONEY),
        "score": ("aggregate score G", MONEY),
        "score_fall": ("largest fall seen in the aggregate score", MONEY),
        "theta": ("state θ", None),
    },
    # fredholm.Tikhonov
    "fredholm": {
        "index": ("index", None),
        "singular_value": ("singular value", None),
        "transfer": ("regularised payment g", MONEY),
        "residual": ("expected payment less the envelope payment", MONEY),
        "uniform_residual": ("uniform residual η", MONEY),
        "weighted_residual": ("root mean square residual under the prior", MONEY),
        "spread": ("standard deviation of one agent's payment", MONEY),
    },
    # welfare_bound
    "bound": {
        "welfare": ("welfare of the best channel found", MONEY),
        "bound": ("most welfare under any channel", MONEY),
        "headroom": ("most that another channel could add, as a share", "1"),
    },
    # Prior.fit and Survey
    "fit": {
        "amount": ("amount of money", MONEY),
        "a": ("first shape of the Beta", None),
        "b": ("second shape of the Beta", None),
        "spike": ("share of people whose value is zero", None),
        "a_standard_error": ("standard error of the first shape", None),
        "b_standard_error": ("standard error of the second shape", None),
        "log_likelihood": ("log likelihood", None),
        "chi_square": ("statistic of the test of fit", None),
        "degrees_of_freedom": ("degrees of freedom of the test", None),
        "p_value": ("chance of so poor a fit, were the values Beta", None),
        "answers": ("number of answers", None),
        "observed": ("observed share above the amount", None),
        "observed_standard_error": ("standard error of the observed share", None),
        "fitted": ("fitted share above the amount", None),
        "survival": ("share at or above the amount", None),
        "lower_mean": ("least mean value", MONEY),
    },
    # The outcome of a round
    "round": {
        "agent": ("person", None),
        "payment": ("payment t", MONEY),
        "bill": ("bill, with the cost share", MONEY),
        "funder": ("what the funder pays", MONEY),
        "silent": ("whether the person was silent, so that their signal was drawn", None),
    },
    # Plan
    "plan": {
        "lowest_value": ("least value for which the signal is the true answer", MONEY),
        "points": ("points that the signal brings", None),
        "quota": ("points needed; 8.7 is 9, or with a chance of 0.3 only 8", None),
        "go_ahead": ("chance of building once the quota is met", None),
        "build_probability": ("chance of building", None),
        "welfare": ("expected welfare", MONEY),
        "first_best_welfare": ("first-best welfare, or a bound on it where it is nearly 0", MONEY),
        "efficiency": ("share of the possible gain; 0 for a loss", None),
        "mean_value": ("mean value for one person", MONEY),
        "expected_subsidy": ("what the funder pays on average", MONEY),
        "funder_if_built": ("what the funder pays on average if it is built", MONEY),
        "funder_if_unbuilt": ("what the funder pays on average if it is not built", MONEY),
        "mean_bill": ("mean bill for the signal if it is built", MONEY),
        "losing_share": ("share of people billed above their value if it is built", None),
        "expected_loss": ("most that an honest person can expect to lose", MONEY),
        "lying_share": (
            "share of people who would gain by lying if they knew the population",
            None,
        ),
        "lying_gain": ("most that such a person could expect to gain", MONEY),
        "unasked_build_probability": ("chance of building if nothing is asked", None),
        "unasked_welfare": ("expected welfare if nothing is asked", MONEY),
        "unasked_efficiency": ("share of the possible gain if nothing is asked", None),
        "confidence": (
            "share of plausible populations that meet the goal within the subsidy",
            None,
        ),
        "smallest_bill": ("lower bound on a bill", MONEY),
        "largest_bill": ("upper bound on a bill", MONEY),
        "largest_loss": ("upper bound on one person's loss in a round", MONEY),
        "estimated_subsidy": ("least subsidy that meets the goal if the estimate is exact", MONEY),
        "sufficient_subsidy": ("subsidy that earns a yes; NaN if none does", MONEY),
        "more_respondents": (
            "further respondents to settle an unsure verdict; NaN if none do",
            None,
        ),
    },
}
