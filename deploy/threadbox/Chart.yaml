apiVersion: v2
name: threadbox
description: A self-hosted code interpreter for AI assistants, with one sandbox pod per conversation thread.
type: application
version: 0.1.0
appVersion: 0.1.0
