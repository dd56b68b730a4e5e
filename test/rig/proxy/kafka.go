package proxy

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net/netip"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// Kafka starts a proxy for plain brokers, given by the addresses that they advertise. It puts its
// own addresses into their answers, so that one cluster can serve many clients, each through its own proxy.
func Kafka(brokers []string) (*Proxy, error) {
	p, err := listen(brokers)
	if err != nil {
		return nil, err
	}
	var k kafkaProtocol
	for i, broker := range brokers {
		theirs, err := netip.ParseAddrPort(broker)
		ours := netip.MustParseAddrPort(p.Addrs[i])
		if err != nil || theirs.Addr() != ours.Addr() {
			p.Close()
			return nil, errors.New("broker " + broker + " is not on " + ours.Addr().String())
		}
		k.renames = append(k.renames, [2][]byte{onWire(theirs), onWire(ours)})
	}
	p.serve(brokers, k)
	return p, nil
}

// onWire returns a host and its port as every version of both answers has them, so neither need be decoded.
func onWire(addr netip.AddrPort) []byte {
	return binary.BigEndian.AppendUint32([]byte(addr.Addr().String()), uint32(addr.Port()))
}

type kafkaProtocol struct {
	renames [][2][]byte
}

func (kafkaProtocol) request(r *bufio.Reader) (Request, error) {
	frame, err := readFrame(r)
	if err != nil {
		return Request{}, err
	}
	if len(frame) < 8 {
		return Request{}, io.ErrUnexpectedEOF
	}
	key, version := binary.BigEndian.Uint16(frame[4:]), binary.BigEndian.Uint16(frame[6:])
	return Request{Name: kmsg.NameForKey(int16(key)), Version: int16(version), Bytes: frame}, nil
}

func (k kafkaProtocol) reply(r *bufio.Reader, to Request) ([]byte, error) {
	frame, err := readFrame(r)
	if to.Name == "Metadata" || to.Name == "FindCoordinator" {
		for _, rename := range k.renames {
			frame = bytes.ReplaceAll(frame, rename[0], rename[1])
		}
	}
	return frame, err
}

// pipelines is false, since a fetch that waits would hold back the replies before it.
func (kafkaProtocol) pipelines() bool { return false }

func readFrame(r *bufio.Reader) ([]byte, error) {
	size, err := r.Peek(4)
	if err != nil {
		return nil, err
	}
	frame := make([]byte, 4+int(binary.BigEndian.Uint32(size)))
	_, err = io.ReadFull(r, frame)
	return frame, err
}
