package trace

import (
	"slices"
	"strings"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
)

// powerAttempts are failed power-ons whose meaning is still open: a host that probes voltages expects them.
type powerAttempts struct {
	voltages []ccid.Voltage
	n        int
	side     decode.Side
	reason   string
	mute     bool
	// reported is set from the finding until the card answers or leaves, as drivers keep trying.
	reported bool
}

// powerOnFailed keeps a failure back until it is clear whether the host is probing voltages.
func (c *card) powerOnFailed(e *Event, side decode.Side, reason string) {
	p, voltage := &c.ccid.power, c.requestedVoltage()
	again := slices.Contains(p.voltages, voltage)
	if !again && !p.reported {
		p.voltages = append(p.voltages, voltage)
	}
	p.n, p.side, p.reason = e.N, side, reason
	if again {
		c.settlePower(e)
	} else {
		e.Findings.Add("ccid.power-on", side, "no ATR at %s: %s", voltage, reason)
	}
}

func (c *card) requestedVoltage() ccid.Voltage {
	var m ccid.Message
	m.Parse(c.ccid.command.message.Data)
	return m.Voltage()
}

func (c *card) poweredOn(e *Event) {
	p := &c.ccid.power
	if slices.Contains(p.voltages, c.requestedVoltage()) {
		e.Findings.AddAs(decode.Warning, "ccid.failed", p.side, "IccPowerOn failed at %s and later succeeded at it: %s; suspect the contacts", c.requestedVoltage(), p.reason)
		about(e.Findings[len(e.Findings)-1:], p.n)
	}
	*p = powerAttempts{}
}

// settlePower reports failed power-ons that no ATR has followed.
func (c *card) settlePower(e *Event) {
	p := &c.ccid.power
	if len(p.voltages) == 0 {
		return
	}
	var tried []string
	for _, v := range p.voltages {
		tried = append(tried, v.String())
	}
	hint := ""
	if p.mute {
		hint = "; suspect the contacts, the card's orientation, or a memory card"
	}
	e.Findings.Add("ccid.failed", p.side, "IccPowerOn failed at %s: %s%s", strings.Join(tried, ", "), p.reason, hint)
	about(e.Findings[len(e.Findings)-1:], p.n)
	*p = powerAttempts{reported: true}
}
