package serialccid_test

import (
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/trace/internal/ccidlink"
	"github.com/ccidscope/ccidscope/trace/internal/linktest"
	"github.com/ccidscope/ccidscope/trace/internal/serialccid"
)

func TestConversations(t *testing.T) {
	const (
		command = " 03 06 6F 05000000 00 01 000000 00B0000002 lrc;"
		answer  = " 03 06 80 04000000 00 01 000000 01029000 lrc;"
		nak     = "< 03 15 16;"
	)
	for _, c := range []struct {
		name, script string
		// senders has the first letter of each event's sender, or "e" for an echo.
		senders, faults string
		swapped         bool
	}{
		{"an echo", ">" + command + "<" + command + "<" + answer, "her", "", false},
		{"one wire", "?" + command + "?" + command + "?" + answer, "her", "", false},
		{"swapped leads", "<" + command + ">" + command + ">" + answer, "her", "", true},
		{"an echo that differs", ">" + command + "<" + strings.Replace(command, "B0", "B2", 1) + "<" + answer, "her", "serial.echo line", false},
		{"time requests", ">" + command + "< 80; < 81; <" + answer, "hrrr", "", false},
		{"a NAK for a wrong LRC", ">" + strings.Replace(command, "lrc", "00", 1) + nak + ">" + command + "<" + answer, "hrhr", "serial.lrc line", false},
		{"NAKs for intact frames, of which the first is usual", strings.Repeat(">"+command+nak, 2) + ">" + command + "<" + answer, "hrhrhr", "serial.nak line", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := linktest.NewReader()
			line := serialccid.New(ccidlink.New(r.Profile, r.History, r.Cards), r.History)
			senders := ""
			for step := range strings.SplitSeq(strings.TrimSuffix(c.script, ";"), ";") {
				e := r.Event(step)
				if e.Bytes.Data[0] == 0x03 {
					line.Frame(e)
				} else {
					line.Signal(e)
				}
				if e.Repeat {
					senders += "e"
				} else {
					senders += e.Dir.String()[:1]
				}
			}
			r.Require(t, "apdu 00b0000002>01029000", c.faults)
			if senders != c.senders || line.LeadsSwapped() != c.swapped || line.TimeRequestDue() {
				t.Errorf("senders %s, leads swapped %v, time request due %v", senders, line.LeadsSwapped(), line.TimeRequestDue())
			}
		})
	}
}
