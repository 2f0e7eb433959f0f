"""ETAS, the epidemic-type aftershock sequence model: every earthquake can trigger others.

The model is that of Ogata (1988, 1998), with the kernel of Mizrahi, Nandan and Wiemer (2021). The
background comes from stochastic declustering (Zhuang, Ogata and Vere-Jones 2002). Incompleteness
and large ruptures follow Helmstetter, Kagan and Jackson (2006), with the rupture lengths of Wells
and Coppersmith (1994). docs/forecast.md has the full references.

``model`` is the entry point. The other modules are, in the order of their use:

- The parts: ``events``, ``parameters`` (with the priors), ``magnitudes``,
  ``completeness``, a rupture's ``outline``, ``background`` and its ``levels`` over time.
- The fit: ``pairs`` and ``parent_search`` sample the parents of each event. ``fit`` maximises
  ``likelihood`` times the prior. The result is an ``estimate``.
- The forecast: ``disc_forecast`` joins the parents' ``productivity``, the sequence's own
  ``update`` and the ``cascade`` of later generations. ``simulation`` and ``sources`` build on it.
  ``bulk`` is for backtests.

The steady rate is the background plus the offspring of parents that are too old to be summed.
The usual rate is the long-term mean, with aftershocks. The floor is the lowest unrounded magnitude.

The generic values are fitted, and are in ``../world.toml``.
A constant marked "by hand" is our own choice, neither published nor fitted. These choices were
tried together on the first halves of the catalogues of Italy and Southern California, and some
on four more. No test of a single one is recorded. docs/skill.md says which tests are not blind.
A constant marked "numerical" is also our own, but only trades accuracy against time or memory.
"""
