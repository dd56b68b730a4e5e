package connect

import (
	"errors"
	"fmt"
	"math/big"
	"strconv"
	"time"
)

// The logical types that are no count of time.
const (
	DecimalType         = "org.apache.kafka.connect.data.Decimal"
	VariableDecimalType = "io.debezium.data.VariableScaleDecimal"
	JSONType            = "io.debezium.data.Json"
	yearType            = "io.debezium.time.Year"
)

// ErrBytes is why bytes with no logical type cannot be read.
var ErrBytes = errors.New("is bytes, which could mean anything: send text or a number")

const (
	day = 24 * time.Hour
	// A wall clock's time gets no zone, so that the rules' timezone applies to it as to any other such date.
	instant   = time.RFC3339Nano
	wallClock = "2006-01-02T15:04:05.999999999"
	timeOfDay = "15:04:05.999999999"
)

// temporal holds the logical types of Connect, Debezium and Avro that count units since 1970, or since midnight.
var temporal = map[string]struct {
	unit   time.Duration
	layout string
}{
	"org.apache.kafka.connect.data.Date":      {day, time.DateOnly},
	"org.apache.kafka.connect.data.Time":      {time.Millisecond, timeOfDay},
	"org.apache.kafka.connect.data.Timestamp": {time.Millisecond, instant},

	"io.debezium.time.Date":           {day, time.DateOnly},
	"io.debezium.time.Time":           {time.Millisecond, timeOfDay},
	"io.debezium.time.MicroTime":      {time.Microsecond, timeOfDay},
	"io.debezium.time.NanoTime":       {time.Nanosecond, timeOfDay},
	"io.debezium.time.Timestamp":      {time.Millisecond, wallClock},
	"io.debezium.time.MicroTimestamp": {time.Microsecond, wallClock},
	"io.debezium.time.NanoTimestamp":  {time.Nanosecond, wallClock},

	"date":                   {day, time.DateOnly},
	"time-millis":            {time.Millisecond, timeOfDay},
	"time-micros":            {time.Microsecond, timeOfDay},
	"timestamp-millis":       {time.Millisecond, instant},
	"timestamp-micros":       {time.Microsecond, instant},
	"timestamp-nanos":        {time.Nanosecond, instant},
	"local-timestamp-millis": {time.Millisecond, wallClock},
	"local-timestamp-micros": {time.Microsecond, wallClock},
	"local-timestamp-nanos":  {time.Nanosecond, wallClock},
}

// UnknownType is why a value of a logical type that this package does not know cannot be read.
func UnknownType(name string) error {
	return fmt.Errorf("has the logical type %.64q, which is not read: send text or a plain number", name)
}

// Number returns the JSON for a number of a logical type, whose name may be empty.
func Number(logicalType, number string) (string, error) {
	if logicalType == "" || logicalType == yearType || logicalType == DecimalType {
		return number, nil
	}
	kind, known := temporal[logicalType]
	if !known {
		return "", UnknownType(logicalType)
	}
	// Seconds beyond this are past the year 9999, and within it nothing overflows.
	const most = 1 << 40
	n, err := strconv.ParseInt(number, 10, 64)
	seconds, nanos := min(max(n, -most), most)*int64(day/time.Second), int64(0)
	if perSecond := int64(time.Second / kind.unit); perSecond > 0 {
		seconds, nanos = min(max(n/perSecond, -most), most), n%perSecond*int64(kind.unit)
	}
	t := time.Unix(seconds, nanos).UTC()
	if err != nil || t.Year() < 0 || t.Year() > 9999 || (kind.layout == timeOfDay && (n < 0 || n >= int64(day/kind.unit))) {
		return "", fmt.Errorf("is %.24s, which is out of range for its type %s", number, logicalType)
	}
	return `"` + t.Format(kind.layout) + `"`, nil
}

// Decimal returns the JSON number for an integer in big-endian two's complement, divided by 10 to the power of scale.
func Decimal(unscaled []byte, scale int) (string, error) {
	const mostBytes, mostScale = 512, 1000
	if len(unscaled) == 0 || len(unscaled) > mostBytes || scale < -mostScale || scale > mostScale {
		return "", fmt.Errorf("is a decimal of %d bytes with the scale %d, which is out of range", len(unscaled), scale)
	}
	n := new(big.Int).SetBytes(unscaled)
	if unscaled[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(unscaled))))
	}
	power := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(max(scale, -scale))), nil)
	if scale <= 0 {
		return n.Mul(n, power).String(), nil
	}
	return new(big.Rat).SetFrac(n, power).FloatString(scale), nil
}

// variableDecimal returns the JSON number for Debezium's {scale, value}, whose value is in base64.
func variableDecimal(object string) (string, error) {
	parts := readMembers(object)
	return encodedDecimal(parts.get("value"), parts.get("scale").Raw)
}
