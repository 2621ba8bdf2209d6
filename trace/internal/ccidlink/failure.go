package ccidlink

import (
	"fmt"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/ccid"
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/internal/layers"
	"github.com/ccidscope/ccidscope/trace/internal/card"
	"github.com/ccidscope/ccidscope/trace/internal/cause"
	"github.com/ccidscope/ccidscope/trace/internal/msg"
)

// The bError of a command that the reader lacks, and of a card that stays silent.
const (
	errorUnsupported = 0x00
	errorMute        = 0xFE
)

// atCard reports whether an error code points at the card or its contacts.
func atCard(side decode.Side) bool { return side == decode.Card || side == decode.Line }

// commandFailed takes an answer which says that its command has failed.
func (s *slot) commandFailed(e *msg.Event, m *ccid.Message) {
	side, benign := m.Blame(s.context(e))
	reason := m.ErrorText(s.context(e))
	empty := m.Card() == ccid.CardAbsent
	severity := decode.Error
	switch s.kind {
	case ccid.IccPowerOn:
		s.card.PowerDown(msg.CardReset)
		benign = empty
		if !benign && !s.history.Explains(cause.Failure) {
			s.powerOnFailed(e, side, withErrorCode(reason, m), m.ErrorCode() == errorMute)
			return
		}
	case ccid.GetSlotStatus, ccid.IccPowerOff:
		if empty && benign {
			return
		}
	case ccid.XfrBlock, ccid.Secure:
		// T=1 recovers from a block that was damaged on the contacts.
		if s.sent == layers.BlockContent && side == decode.Line {
			severity = decode.Warning
		}
	case ccid.SetParameters:
		severity = decode.Warning
	default:
		// Drivers try optional commands and carry on without them.
		severity = decode.Warning
		benign = benign || m.ErrorCode() == errorUnsupported
	}

	blamed, hint := side, s.failureHint(e, m, side)
	switch class := s.profile.Class(); {
	case benign:
		severity = decode.Note
	case s.followsFromEarlierFault(side):
		severity = decode.Note
		blamed = decode.UnknownSide
		hint = "; that follows from the fault reported before"
	case s.kind == ccid.XfrBlock && s.card.Misaddressed():
		blamed = decode.Host
		hint = "; " + card.StorageCardHint
	case s.kind == ccid.SetParameters && class != nil && class.Features&ccid.AutoNegotiation != 0:
		blamed = decode.Host
		hint = "; dwFeatures says that the reader sets the parameters by itself"
	}
	// A bad contact makes thousands of these, so the message is put together without fmt.
	message := s.kind.String() + " failed: " + withErrorCode(reason, m) + hint
	e.Findings = append(e.Findings, decode.Finding{ID: "ccid.failed", Severity: severity, Side: blamed, Message: message})

	if s.kind == ccid.Secure && s.sent == layers.BlockContent {
		s.card.WithdrawPINBlock(e, atCard(side))
		s.sent = layers.APDUContent
	}
	if s.isTransfer() {
		s.transferFailed(e, reason)
	}
}

func withErrorCode(reason string, m *ccid.Message) string {
	var digits [2]byte
	return reason + " (bError " + string(decode.AppendCode(digits[:0], uint64(m.ErrorCode()), 1)) + ")"
}

func (s *slot) followsFromEarlierFault(side decode.Side) bool {
	// A pinpad's failure is worth reporting all the same, since it names the field that it will not take.
	return s.kind != ccid.Secure && s.history.Explains(cause.Failure) || atCard(side) && s.history.Explains(cause.CardFailure)
}

// transferFailed takes a transfer that has brought nothing from the card. Under T=1 the host may yet recover.
func (s *slot) transferFailed(e *msg.Event, reason string) {
	s.chain = noChain
	if s.sent == layers.BlockContent {
		s.card.LoseBlock(e, reason)
	} else {
		s.card.Fail(e, reason)
	}
}

// failureHint says what the circumstances of a failure suggest, or is "".
func (s *slot) failureHint(e *msg.Event, m *ccid.Message, side decode.Side) string {
	state, class := s.card.State(), s.profile.Class()
	switch {
	case s.kind == ccid.SetParameters && atCard(side):
		return "; the reader probably made a PPS, and the card did not take it"
	case s.kind == ccid.Secure && m.ErrorCode() == errorUnsupported && class != nil && class.PINSupport != 0:
		return "; the descriptor claims a keypad"
	case s.kind != ccid.XfrBlock:
		return ""
	case state.APDUOpen && s.sent == layers.APDUContent && iso7816.ParseCommand(state.Command).Extended() && !atCard(side):
		if s.profile.Link().Evidence == msg.FromDescriptor {
			return fmt.Sprintf("; the APDU has extended lengths, and the descriptor claims %s level", s.level())
		}
		return "; the APDU has extended lengths, which the reader may be unable to carry"
	case state.SpeedUntried && atCard(side):
		rate := ""
		if bits := state.Speed.BitRate(s.card.ClockKHz()); bits > 0 {
			rate = fmt.Sprintf(" (%d bit/s)", bits)
		}
		return fmt.Sprintf("; nothing has come through since the change to %s%s, which reader or card may be unable to hold", state.Speed, rate)
	case m.ErrorCode() != errorMute || side != decode.Card || !e.HasLatency:
		return ""
	}
	hint := fmt.Sprintf("; the reader waited %v", msg.Round(e.Latency))
	if allowed := s.card.WaitingTime(); allowed > 0 {
		hint += fmt.Sprintf(", and the card's waiting time is %v", msg.Round(allowed))
	}
	if state.App.Slow() && s.extensions == 0 {
		hint += "; this is a slow command, and the card did not ask for more time"
	}
	return hint
}
