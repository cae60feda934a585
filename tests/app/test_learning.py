import copy
import subprocess
import sys

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import agvshop
from real_shops import any_shop


def draw_shop(rng):
    return agvshop.generate(4, 3, 3, rules=["all", "plant"], seed=int(rng.integers(10**6)))


def first_allowed(observation, rng=None):
    return observation["action_mask"].argmax()


def play(env, observation, act):
    total, is_over = 0, False
    while not is_over:
        assert observation in env.observation_space and (observation["action_mask"] == env.action_masks()).all()
        observation, reward, is_over, is_truncated, _ = env.step(act(observation))
        total += reward
        assert not is_truncated
    return total, observation


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("shop", "graph"), [("toy01", False), (draw_shop, True)])
def test_it_passes_gymnasiums_check(shop, graph):
    check_env(agvshop.ShopEnv(shop, graph=graph), skip_render_check=True)


@pytest.mark.parametrize("seed", range(24))
def test_any_actions_give_a_valid_schedule_and_rewards_that_sum_to_its_objective(seed):
    env = agvshop.ShopEnv(shop := any_shop(seed, (3, 1, 4, 2), 3, 3), may_wait=seed % 3 == 0, graph=seed % 5 == 0)
    env.action_space.seed(seed)
    total, _ = play(env, env.reset(seed=seed)[0], lambda _: env.action_space.sample())
    result = env.result()
    assert (agvshop.check(shop, result.schedule), total) == ([], pytest.approx(-result.objective))
    assert result.lower_bound <= result.objective


def test_observations_and_edges_of_a_worked_example():
    jobs = [agvshop.Job("J", [{"A": 4}, {"B": 1, "A": 2}], due=9), agvshop.Job("K", [{"A": 1.5}], due=3, weight=2)]
    env = agvshop.ShopEnv(agvshop.Shop(jobs, machines=["A", "B"], transport=False), graph=True, sizes=(3, 2, 0, 3))
    seen, _ = env.reset()
    assert (seen["decision"].tolist(), seen["action_mask"].tolist()) == ([0, 1, 0, 0], [1, 1, 0, 0, 0])
    assert seen["jobs"].tolist() == [[0, 5, 2, 9, 1], [0, 1.5, 1, 3, 2], [0] * 5]
    assert seen["candidates"][:, env.columns["candidates"].index("end")].tolist() == [4, 1.5, 0, 0, 0]
    seen, reward, is_over, _, info = env.step(1)
    assert (seen["decision"].tolist(), seen["action_mask"].tolist()) == ([5.5, 0, 1, 0], [0, 0, 0, 1, 1])
    assert (reward, is_over, info, seen["machines"].tolist()) == (
        -5.5,
        False,
        {"masked": False},
        [[5.5, 0, 5.5], [0] * 3],
    )
    assert seen["operations"].tolist() == [[0, 4, 1, 0, 1.5], [0, 1, 0, 0, 0], [1, 1.5, 1, 0, 0]]
    eligible = [[1, 0, 0, 4], [1, 1, 0, 2], [1, 1, 1, 1], [1, 2, 0, 1.5]]
    assert sorted(seen["edges"].tolist()) == [[0, 0, 1, 0], *eligible, [2, 2, 0, 0]]
    assert env.step(0)[1:] == (-2, True, False, {"masked": True})


def test_the_last_actions_charge_first():
    env = agvshop.ShopEnv(agvshop.generate(2, 2, 2, vehicles=1, battery=999), job="fifo", machine="earliest")
    charges = []
    for act in (first_allowed, lambda seen: np.flatnonzero(seen["action_mask"])[-1]):
        play(env, env.reset()[0], act)
        charges.append(sum(move.kind == "charge" for move in env.result().schedule.moves))
    assert charges[0] == 0 < charges[1]


def test_a_shop_with_nothing_to_decide_has_one_step():
    env = agvshop.ShopEnv(agvshop.Shop([[{"A": 3}]], transport=False))
    assert play(env, env.reset()[0], first_allowed)[0] == -3


def test_each_episode_draws_a_shop_and_a_policy_plays_as_in_the_environment():
    env, shops = agvshop.ShopEnv(draw_shop, vehicle="nearest"), []
    for seed in (1, None, 1):
        observation, _ = env.reset(seed=seed)
        shops.append(env.shop)
    assert shops[0] == shops[2] != shops[1]
    twin = copy.deepcopy(env)
    assert play(env, observation, first_allowed)[0] == play(twin, observation, first_allowed)[0]
    assert agvshop.solve(env.shop, agvshop.Policy(first_allowed, vehicle="nearest")).schedule == env.result().schedule


def test_misuse_is_explained():
    env = agvshop.ShopEnv("toy01")
    with pytest.raises(agvshop.InputError, match="reset"):
        env.step(0)
    env.reset()
    for misuse, message in (
        (env.result, "not ended"),
        (lambda: env.step(99), "from 0 to 6"),
        (lambda: env.reset(options={"shop": "toy24"}), "3 jobs, but `sizes` allows only 2"),
    ):
        with pytest.raises(agvshop.InputError, match=message):
            misuse()


@pytest.mark.slow
def test_the_package_works_without_gymnasium():
    script = "import sys; sys.modules['gymnasium'] = None; from agvshop import *; ShopEnv('toy01')"
    assert (
        "ImportError: ShopEnv needs Gymnasium"
        in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    )
