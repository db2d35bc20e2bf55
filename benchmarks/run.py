"""Every figure of docs/performance.md but those of large files, in one run. For Linux, on an idle machine.

pip install ".[benchmark]" && python benchmarks/run.py
"""

import advection
import chemistry
import engine
import photochemistry

if __name__ == "__main__":
    engine.copying()
    peer = advection.main()
    chemistry.main()
    photochemistry.main()
    engine.shares()
    engine.whole_runs(peer)
    engine.growth()
    engine.commands()
    engine.ensembles()
    engine.large_region()
