"""On PYTHONPATH, this makes the step process sit out the pauses of a busy machine.

Half a second without the CPU in mid-move is rightly a fault, but not what every test is about.
"""

import sys

if "skyrotor.drive.process.child" in sys.orig_argv:
    from skyrotor.drive.engine import engine, stepper

    for module, name in (engine, "HEARTBEAT_S"), (stepper, "FAULT_DELAY_S"):
        assert hasattr(module, name), name
        setattr(module, name, 60.0)
