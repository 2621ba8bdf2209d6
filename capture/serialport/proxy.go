//go:build (linux && !ppc64 && !ppc64le) || darwin || freebsd || openbsd

package serialport

import (
	"errors"
	"time"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/gbp"
	"github.com/ccidscope/ccidscope/decode/gemcore"
	"github.com/ccidscope/ccidscope/decode/tlp224"
)

// settingsPoll is how often the driver's settings are looked at, since nothing announces a change.
const settingsPoll = 2 * time.Millisecond

// Proxy opens a reader's port, and creates at link a symbolic link to a pseudo-terminal for the
// host's driver to open in its place. It forwards both ways unchanged, never waiting for Next,
// and follows the driver's speed and stop bits. A pseudo-terminal carries no parity, character size
// or modem lines, so the first two stay as in options. The driver may close and open the link at will.
//
// Nothing at link is ever replaced, except a link that a killed proxy left. Proxy needs Unix.
func Proxy(name, link string, options Options) (*Sniffer, error) {
	s, err := newSniffer(options, name)
	if err != nil {
		return nil, err
	}
	driver, err := openTerminal(s.line)
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	if s.unlink, err = makeLink(driver.name(), link); err != nil {
		driver.close()
		return nil, errors.Join(err, s.Close())
	}
	p := &proxy{Sniffer: s, reader: s.ports[0], driver: driver}
	s.start(p.forwardHost, func() error { return s.listen(p.reader, decode.FromReader, driver.write) })
	go func() {
		s.workers.Wait()
		driver.close()
	}()
	return s, nil
}

type proxy struct {
	*Sniffer
	reader *port
	driver *terminal
	// spoken says that the driver has sent something.
	spoken bool
}

// forwardHost passes the driver's bytes and settings on to the reader's port, in the driver's order.
func (p *proxy) forwardHost() error {
	buf := make([]byte, chunkSize)
	for !p.stopped() {
		if err := p.driver.awaitData(settingsPoll); err != nil {
			return err
		}
		// If no data is waiting after the settings are read, all that came before them has gone out.
		wanted, err := p.driver.settings(p.Line())
		if err != nil {
			return err
		}
		n, err := p.driver.read(buf)
		switch {
		case err != nil:
		case n > 0:
			err = p.send(buf[:n])
		default:
			err = p.SetLine(wanted)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// send forwards a chunk. When the settings have changed too, a pseudo-terminal does not tell which
// came first. It is the settings, unless the chunk is what asks the reader for the new speed.
func (p *proxy) send(data []byte) error {
	wanted, err := p.driver.settings(p.Line())
	if err != nil {
		return err
	}
	if err := p.queue.put(decode.FromHost, data); err != nil {
		return err
	}
	// A driver always sets the line up before its first command, whatever that is.
	if wanted != p.Line() && !(p.spoken && requestedSpeed(data) == wanted.Baud) {
		if err := p.SetLine(wanted); err != nil {
			return err
		}
	}
	p.spoken = true
	if err := p.reader.write(data); err != nil {
		return err
	}
	return p.SetLine(wanted)
}

// requestedSpeed returns the speed that a chunk asks for with GemCore's Configure SIO Line, or 0.
func requestedSpeed(data []byte) int {
	var command []byte
	if size, _ := gbp.Scan(data); size == len(data) {
		var block gbp.Block
		block.Parse(data, false)
		command = block.INF
	} else if size, _ := tlp224.Scan(data); size == len(data) {
		command = tlp224.Parse(data, make([]byte, tlp224.BufferSize)).Message
	}
	line, _ := gemcore.LineAfter(command)
	return line.Baud
}
