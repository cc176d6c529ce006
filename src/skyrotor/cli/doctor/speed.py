"""Whether this computer can make the pulses that the config asks for."""

from skyrotor.cli.doctor.finding import Finding, Status
from skyrotor.config.model import Config
from skyrotor.drive.rate import RATES, StepRate
from skyrotor.drive.realtime import PRIORITY

# The trial writes no pin and runs on a quiet machine, so half of its rate is kept in reserve.
_RESERVE = 2


def check_priority(rate: StepRate, for_service: bool) -> Finding:
    if rate.real_time:
        return Finding("priority", "ok", "Real-time priority is granted.")
    text = "This user gets no real-time priority, so pulses may be late under load."
    if for_service:
        remedy = "The service has its own. To measure with it, log in again or use sudo."
    else:
        remedy = f"Run skyrotor as its systemd service, or allow `ulimit -r {PRIORITY}`."
    return Finding("priority", "warning", text, remedy)


def check_step_rate(rate: StepRate, config: Config | None) -> Finding:
    held = rate.steps_per_s or f"fewer than {RATES[0]}"
    text = (
        f"This computer holds {held} steps/s on both axes, not counting the GPIO library; "
        f"99% of pulses were at most {rate.late_p99_s * 1e6:.0f} µs late."
    )
    if config is None:
        return Finding("step_rate", "ok", text)
    name, axis = max(config.axes.items(), key=lambda item: item[1].top_step_rate)
    text += f" The {name} axis needs {axis.top_step_rate:.0f} steps/s."
    if axis.top_step_rate * _RESERVE <= rate.steps_per_s:
        return Finding("step_rate", "ok", text)
    too_fast = axis.top_step_rate > (rate.steps_per_s or RATES[0])
    # Without priority, the trial says more about other programs than about the computer.
    status: Status = "failed" if too_fast and rate.real_time and not config.simulated else "warning"
    remedy = "Stop other busy programs, and measure again."
    if rate.steps_per_s:
        easy_deg_s = int(rate.steps_per_s / _RESERVE / axis.steps_per_deg * 100) / 100
        remedy = (
            f"To keep half in reserve, lower {name}.max_speed_deg_s to {easy_deg_s:g}, or use "
            "fewer microsteps."
        )
    return Finding("step_rate", status, text, remedy)
