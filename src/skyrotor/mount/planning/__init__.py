"""Plans the path of both shafts over a whole pass. Start reading at `planner.py`.

Terms, used alike in every module here:

- Point: one sample of a path. Points are STEP_S apart, and arrays named `at` index them.
- Error: the angle on the sky between the beam's axis and the target. The target is in the beam
  while the error is at most half the beamwidth.
- Pose: upright, or flipped. A flipped mount points the same way with elevation past 90° and azimuth
  half a turn on.
- Winding: one of the azimuth shaft angles, whole turns apart, that give the same bearing. With
  travel from 0° to 450°, bearing 30° has the windings 30° and 390°.
- Entry: a pose and a winding on which to take up the target, and how soon the shafts can be there.
- Slew-in: the first part of a plan, in which the shafts are still on their way to the target.
- From the shafts: time is short, so the plan must begin at the shafts' present angles and rates.
  Otherwise it may begin anywhere, because they can get there before the pass.
- Slow target: one that moves across the sky at under SLOW_DEG_S, such as the Moon.

Modules:

- `planner` proposes candidates, and `outcome` scores them and words the summary.
- `target_path` gives the error of any shaft angles, and `start` lists the entries.
- `coarse` and then `refine` solve one axis, with the speed and acceleration tools of `motion`.
- `skirting`, `zone_search` and `zone_constraints` take over when a keep-out zone is in the way.
- `plan` holds the result.

A number that a comment calls "a judgement" is not derived from anything, and is not known to be
the best value. After changing one, run benchmarks/bench_planner.py and bench_zones.py, which
compare plans with an independent search.
"""
