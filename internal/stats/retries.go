package stats

import (
	"github.com/ccidscope/ccidscope/decode/iso7816"
	"github.com/ccidscope/ccidscope/internal/layers"
	"github.com/ccidscope/ccidscope/trace"
)

// Retries counts the troubles and delays of each layer that can recover from them.
type Retries struct {
	T1  Blocks `json:"t1"`
	GBP Blocks `json:"gbp"`
	// NAKs are the frames refused in serial CCID and in TLP224.
	NAKs int `json:"naks"`
	// TimeExtensions are a CCID reader's requests for more time.
	TimeExtensions int `json:"time_extensions"`
}

// Blocks counts the blocks of T=1 or GBP, and those that were not plain progress.
type Blocks struct {
	Blocks  int `json:"blocks"`
	Damaged int `json:"damaged"`
	// Lost blocks never came, so they are not among Blocks.
	Lost int `json:"lost"`
	// AskedAgain counts the R-blocks that are no acknowledgement.
	AskedAgain int `json:"asked_again"`
	Repeated   int `json:"repeated"`
	Resynchs   int `json:"resynchs"`
	Aborts     int `json:"aborts"`
	WTX        int `json:"wtx"`
}

func (b *Blocks) add(action iso7816.T1Action) {
	switch action {
	case 0, iso7816.T1Withdrawn:
		return
	case iso7816.T1Lost:
		b.Lost++
		return
	case iso7816.T1Damaged:
		b.Damaged++
	case iso7816.T1Rejects, iso7816.T1AsksAgain:
		b.AskedAgain++
	case iso7816.T1Repeats, iso7816.T1RepeatsRequest:
		b.Repeated++
	case iso7816.T1AsksResynch:
		b.Resynchs++
	case iso7816.T1AsksAbort:
		b.Aborts++
	case iso7816.T1AsksWTX:
		b.WTX++
	}
	b.Blocks++
}

func (b *Blocks) merge(other Blocks) {
	b.Blocks += other.Blocks
	b.Damaged += other.Damaged
	b.Lost += other.Lost
	b.AskedAgain += other.AskedAgain
	b.Repeated += other.Repeated
	b.Resynchs += other.Resynchs
	b.Aborts += other.Aborts
	b.WTX += other.WTX
}

func (r *Retries) merge(other Retries) {
	r.T1.merge(other.T1)
	r.GBP.merge(other.GBP)
	r.NAKs += other.NAKs
	r.TimeExtensions += other.TimeExtensions
}

func (r *Retries) add(e *trace.Event) {
	r.T1.add(e.T1.Action)
	r.GBP.add(e.GBP.Action)
	switch detail := layers.Of(e); {
	case detail.NAK:
		r.NAKs++
	case detail.TimeExtension:
		r.TimeExtensions++
	}
}
