package ui

import "testing"

// The pictures show no ATR's fields and no time of day, which differ from machine to machine.
func TestPictures(t *testing.T) {
	v := viewSample(t, "pcaps/usb-twin-t1-faults.pcap", 120, 32)
	v.goTo(34)
	v.Press("j j j j j j j j Tab")
	v.WantPicture("../docs/images/timeline.svg")

	v = viewSample(t, "pcaps/twin-t1-faults.pcap", 120, 28)
	v.goTo(148)
	v.Press("r")
	v.WantPicture("../docs/images/replay.svg")
}
