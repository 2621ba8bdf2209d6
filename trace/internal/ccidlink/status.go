package ccidlink

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/internal/layers"
	"github.com/ccidscope/ccidscope/trace/internal/cause"
	"github.com/ccidscope/ccidscope/trace/internal/msg"
)

const cardRemoved = "the card was removed"

// trackStatus follows bmICCStatus, and sees whether a poll brings news.
func (s *slot) trackStatus(e *msg.Event, m *ccid.Message) {
	status := m.Card()
	changed := s.statusKnown && status != s.status
	if s.kind == ccid.GetSlotStatus {
		e.Polling = !changed
		if changed && s.status == ccid.CardActive && status == ccid.CardInactive && s.card.State().ATR != nil {
			e.Findings.Add("ccid.power-lost", decode.UnknownSide, "the card was powered and now is not, though the host did not power it off: it has lost its selections and verified PINs")
		}
		if changed && status != ccid.CardActive {
			s.card.PowerDown("the card lost power")
		}
	}
	if status == ccid.CardAbsent {
		s.reportPowerOnFailures(e)
		s.history.Record(cause.PowerStateChanged)
	}
	s.status = status
	s.statusKnown = true
}

// InterruptSize returns the size of the message that begins the data of an interrupt transfer, which may hold several.
func (l *Link) InterruptSize(data []byte) int {
	slots := 0
	if class := l.profile.Class(); class != nil {
		slots = int(class.MaxSlotIndex) + 1
	}
	return ccid.InterruptSize(data, slots)
}

// Interrupt takes a NotifySlotChange or a HardwareError.
func (l *Link) Interrupt(e *msg.Event, data []byte) {
	e.Body = layers.InterruptBody
	if e.Missing == 0 {
		ccid.CheckInterrupt(data, &e.Findings)
	}
	if len(data) > 0 && ccid.Type(data[0]) == ccid.NotifySlotChange {
		for session := range l.cards.All {
			if present, changed := ccid.SlotChange(data, byte(session.Slot())); changed {
				l.slot(session.Slot()).cardMoved(present)
			}
		}
	} else if s := l.awaited(); s != nil && e.Findings.Worst() > decode.Note {
		s.history.Record(cause.HardwareError)
	}
	if x := l.cards.At(0).Queue(layers.Notice, e.Mark, e.Mark, decode.Bytes{Data: data}, decode.Bytes{}); x != nil {
		x.Dir = e.Dir
		x.Body = layers.InterruptBody
	}
}

func (s *slot) cardMoved(present bool) {
	switch {
	case present:
		// The notice may trail the commands that it led to, so only an active card's status is still sure.
		s.statusKnown = s.statusKnown && s.status == ccid.CardActive
	case s.command.Open:
		s.card.SetFailureReason(cardRemoved)
	default:
		s.status = ccid.CardAbsent
		s.statusKnown = true
		s.card.PowerDown(cardRemoved)
	}
}
