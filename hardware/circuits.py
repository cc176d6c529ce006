"""The small circuits that either build may need."""

from hardware.svg import BLUE, GREY, RED, Sheet


def circuits():
    sheet = Sheet(1100, 660, "Switch input, level shifter and emergency stop")
    _switch_input(sheet)
    _level_shifter(sheet)
    _emergency_stop(sheet)
    return sheet


def _switch_input(sheet):
    sheet.text(20, 75, "A switch on a long cable", bold=True)
    sheet.text(62, 194, "GPIO", "end", BLUE)
    sheet.wire((68, 190), (360, 190))
    sheet.joint(100, 190)
    sheet.capacitor(100, 190, 260, "100 nF")
    sheet.resistor(180, 190, "1 kΩ")
    sheet.supply(250, 115, "3.3 V")
    sheet.wire((250, 115), (250, 190))
    sheet.resistor(250, 150, "4.7 kΩ", upright=True)
    sheet.joint(250, 190)
    sheet.wire((400, 190), (440, 190), (440, 260), (100, 260))
    sheet.switch(360, 190)
    sheet.joint(100, 260)
    sheet.ground(100, 260)
    sheet.wire((325, 170), (325, 305), colour=GREY, dashed=True)
    sheet.notes(315, 300, "at the Pi", anchor="end")
    sheet.notes(335, 300, "on the rotator")


def _level_shifter(sheet):
    sheet.text(
        540, 75, "An opto-coupled input (TB6600, DM542): one each for PUL, DIR, ENA", bold=True
    )
    sheet.text(590, 234, "GPIO", "end", BLUE)
    sheet.wire((596, 230), (760, 230))
    sheet.resistor(680, 230, "2.2 kΩ")
    sheet.circle(770, 230, 25, "none")
    sheet.wire((760, 215), (760, 245))
    sheet.wire((760, 224), (780, 211), (780, 180), (900, 180))
    sheet.wire((760, 236), (780, 249), (780, 275))
    sheet.wire((775, 240), (779, 248), (770, 248))
    sheet.ground(780, 275)
    sheet.text(738, 222, "B", "end", size=11)
    sheet.text(787, 200, "C", size=11)
    sheet.text(787, 268, "E", size=11)
    sheet.text(805, 240, "NPN, such as BC547 or 2N3904", size=12)
    sheet.supply(780, 115, "5 V")
    sheet.wire((780, 115), (780, 145), (900, 145), colour=RED)
    sheet.box(900, 100, 130, 100, "Driver")
    sheet.text(908, 149, "PUL+")
    sheet.text(908, 184, "PUL−")
    sheet.notes(
        540, 318, "GPIO high lights the coupler. ENABLE keeps its 4.7 kΩ pull-up at the GPIO."
    )


def _emergency_stop(sheet):
    sheet.text(20, 380, "An emergency stop that needs no software", bold=True)
    sheet.box(20, 420, 150, 100, "Motor supply")
    sheet.text(162, 464, "+", "end")
    sheet.text(162, 504, "−", "end")
    sheet.wire((170, 460), (460, 460), colour=RED)
    sheet.resistor(260, 460, "fuse")
    sheet.wire((500, 460), (800, 460), colour=RED)
    sheet.switch(460, 460, closed=True)
    sheet.wire((170, 500), (800, 500))
    sheet.box(800, 420, 150, 100, "Both drivers")
    sheet.text(808, 464, "VMOT")
    sheet.text(808, 504, "GND")
    sheet.text(290, 574, "GPIO (emergency_stop_pin)", "end", BLUE)
    sheet.wire((296, 570), (460, 570))
    sheet.wire((500, 570), (580, 570))
    sheet.switch(460, 570, closed=True)
    sheet.ground(580, 570)
    sheet.wire((480, 425), (480, 566), colour=GREY, dashed=True)
    sheet.box(462, 413, 36, 12, fill=RED)
    sheet.notes(510, 416, "one latching button with two", "normally closed contacts")
    sheet.notes(
        20,
        622,
        "The upper contact cuts the motors. The lower one tells skyrotor, which stops counting "
        "steps. Filter it like any other switch.",
    )
