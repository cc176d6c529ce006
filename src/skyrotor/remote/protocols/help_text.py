"""The longer help for a word. With no entry here, `help WORD` gives its example from `VERBS`.

Each entry is the word's forms, with what each does, and then any remarks. Lines fit a terminal of
80 columns.
"""

MORE = {
    "stop": """
        stop            brake both axes, and end homing or a turn
        The schedule stays suspended until `auto`. Other programs can still move
        the antenna, so before you climb the mast, use `hold`.""",
    "book": """
        book ISS        the pass that is up now, or else the next
        book ISS 15:38  the one that is up then, in UTC, or else the next
        book ID         a pass that `schedule` lists
        It needs no [schedule]. A hold, a stow and a stop outrank it.""",
    "skip": """
        skip ID         leave out the pass that has this id in `schedule`
        An id looks like 25544-260427-13. `unskip` with the same id takes it back.""",
    "status": """
        status          the mode, the time, the angles, and every warning
        Shaft angles are counted from the motors' steps. Sky angles are where the
        beam points once the alignment is applied. The last line has the shafts'.""",
    "jog": """
        jog az +5       five degrees clockwise from where the shaft was last sent
        jog el -0.5     half a degree down
        While tracking, a jog is a trim: it is added to the target's direction
        until the next `track` or scheduled pass.""",
    "trim": """
        trim az +0.5    add half a degree to the tracked target's azimuth
        It is for a button that repeats: after a `stop`, it moves nothing.""",
    "turn": """
        turn el -2      turn down at two degrees a second, for 0.8 s
        turn el 0       stop that axis
        It is for a button that repeats while it is pressed. By hand, use `jog`.""",
    "goto": """
        goto 180 45     point due south, half-way up the sky
        goto az 100     change the azimuth alone
        goto el 30      change the elevation alone
        These are directions in the sky, so the alignment is applied. An azimuth
        beyond 0 to 360, such as 370, chooses that turn of the cable.""",
    "track": """
        track ISS       by name, or by number: track 25544
        track moon      or sun, a planet, or one of your [targets]
        track geo 25.9E or other coordinates: ra 23h23m dec 58.8, galactic 120 0,
                        locator FN31pr, place 48.1,11.5,30000 (height in metres)
        track           the target that was tracked last
        If it is not up, the antenna waits where it will rise. `catalog` lists the
        satellites, and `stop` ends tracking.""",
    "offset": """
        offset az +0.5  aim half a degree clockwise of every target
        offset az 0     take that back
        An offset lasts from pass to pass, until a sighting or a restart. A trim,
        which `jog` gives, lasts only until the next `track` or scheduled pass.""",
    "shift": """
        shift +2.5      the tracked satellite comes 2.5 seconds early
        shift 0         it runs as its elements say
        The antenna, radio and schedule follow, until new elements or a restart.""",
    "tune": """
        tune            list the tracked target's channels
        tune 2          choose one by its number, or by its name: tune voice
        tune 435.640    move in the passband, in MHz at the satellite
        tune up +300    store a correction for the uplink, in Hz; also down
        tune tone 74.4  send this tone until a channel is chosen; also tone off
        tune mode CW    use this mode until a channel is chosen
        tune off        put split and tone back, and leave the radio until `tune on`""",
    "park": """
        park            go to park_deg on each axis, which unwinds the cable""",
    "hold": """
        hold            brake, and refuse every move, from anyone, until `release`
        Give it before you climb the mast. It lasts through a restart.""",
    "stow": """
        stow            go to stow_deg on each axis, and stay until `release`
        It is for high wind. It lasts through a restart.""",
    "release": """
        release         let the antenna move again after `hold` or `stow`""",
    "home": """
        home            each axis that has a home switch looks for it
        home az         that axis alone
        It also tells how many steps were lost. `switches` shows whether a switch
        works. Without a switch, use `position`.""",
    "auto": """
        auto            give the antenna back to the [schedule] in the config
        Moving it yourself, or `stop`, suspends the schedule.""",
    "passes": """
        passes ISS      the next ten passes of that target
        passes          those of the schedule's targets, or else of all satellites""",
    "plan": """
        plan ISS        whether its next pass needs a flip or an unwind; nothing moves
        plan            the plan for what is being tracked""",
    "sight": """
        sight           the beam is on the tracked target now: align on that
        sight list      the sightings so far, with their numbers
        sight drop 2    forget that one; or give all
        First `track` the Sun or the Moon, and `jog` until it is centred.""",
    "position": """
        position az 0   the azimuth shaft is at 0 degrees now; nothing moves
        Count the cable's turn: if it has gone once round and ten degrees more,
        give 370, not 10.""",
    "calibrate": """
        calibrate az    sweep that axis both ways, to learn its encoder's errors
        calibrate       each axis that has an encoder
        It takes some minutes. To align the mount on the sky, use `sight`.""",
    "measure": """
        measure az start  mark the shaft's place; then `jog` it a long way
        measure az 94     it has really turned 94 degrees since the mark
        measure az speed  try rising speeds until the motor stalls
        Clockwise and up are plus. Each reading gives lines for the config, and one
        after a jog back gives the backlash. Only `speed` moves anything, and it
        needs a home switch or an encoder.""",
    "clear": """
        clear           end a fault whose cause is gone; nothing moves
        `status` gives the fault's cause and its remedy.""",
    "reload": """
        reload          read the config now, and name the keys that changed
        A saved edit is taken up within about a second anyway. A broken one is
        refused, and the old config stays.""",
    "where": """
        where moon      the direction and range of a target; nothing moves
        where           where the shafts are, and where the beam points""",
    "catalog": """
        catalog         the first 20 satellites, and the age of their elements
        catalog NOAA    those whose name has that in it; or give a number
        catalog 1998-067  every piece of that launch
        catalog update  download new elements, if the servers' rules allow it yet""",
    "switches": """
        switches        each home, limit, emergency and stow switch, and its state
        Press one by hand and ask again. If it reads the wrong way round, it is
        normally closed where the config says open, or the reverse.""",
    "config": """
        config          the keys that the file sets, as skyrotor has taken them up
        config azimuth  one table, with its defaults too
        Secrets are hidden. To change a value, edit the file.""",
    "time": """
        time            the time that tracking goes by, and whether it is synchronised
        One second's error is about a degree on an overhead pass.""",
    "version": """
        version         give this when you ask for help""",
    "watch": """
        watch on        announce arrivals, homing, rise and set, faults, warnings
                        and config edits, each on a line that begins with *
        watch off       be silent again
        It is for this connection alone. On the serial line it ends when a tracking
        program speaks. `watch = true` in [serial] switches it on from the start.""",
    "echo": """
        echo on         show your typing and a prompt; up arrow recalls a line
        echo off        for a terminal that shows your typing by itself
        It ends when a tracking program speaks. `echo = true` in [serial] switches
        it on from the start.""",
    "help": """
        help            list every command
        help goto       say more about one""",
}
