"""A stand-in for what runs the rise and set programs."""

from concurrent.futures import Future


class NotedPrograms(list):
    """Holds each run's variables. A run lasts until the test finishes its future in `endings`."""

    def __init__(self):
        super().__init__()
        self.argvs, self.endings = [], []

    @property
    def events(self):
        return [variables["SKYROTOR_EVENT"] for variables in self]

    def run(self, argv, variables, timeout_s, elements):
        self.append(variables)
        self.argvs.append(list(argv))
        self.endings.append(Future())
        return self.endings[-1]

    def close(self):
        pass
