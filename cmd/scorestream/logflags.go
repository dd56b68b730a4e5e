package main

import (
	"os"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// logFlags shape the log, which goes to standard error.
type logFlags struct {
	LogLevel  string `group:"Log" default:"info" enum:"debug,info,warn,error" help:"One of ${enum}."`
	LogFormat string `group:"Log" default:"text" enum:"text,json" help:"One of ${enum}."`
}

func (f *logFlags) logger() *zap.Logger {
	config := zap.NewProductionEncoderConfig()
	config.EncodeTime, config.ConsoleSeparator = zapcore.ISO8601TimeEncoder, " "
	encoder := zapcore.NewJSONEncoder(config)
	if f.LogFormat == "text" {
		config.EncodeLevel = zapcore.CapitalLevelEncoder
		encoder = zapcore.NewConsoleEncoder(config)
	}
	level, _ := zapcore.ParseLevel(f.LogLevel)
	return zap.New(zapcore.NewCore(encoder, zapcore.Lock(os.Stderr), level))
}
