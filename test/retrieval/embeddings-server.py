"""all-MiniLM-L6-v2 behind OpenAI's embeddings route. Prints its port, and ends when its standard input closes."""

import json
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import numpy as np
from huggingface_hub import hf_hub_download
from onnxruntime import InferenceSession, SessionOptions
from tokenizers import Tokenizer

MODEL = "Xenova/all-MiniLM-L6-v2"
tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
tokenizer.no_padding()
tokenizer.enable_truncation(256)
options = SessionOptions()
options.intra_op_num_threads = 1
session = InferenceSession(hf_hub_download(MODEL, "onnx/model.onnx"), options)


def embed(text: str) -> object:
    ids = np.array([tokenizer.encode(text).ids], dtype=np.int64)
    inputs = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": np.zeros_like(ids)}
    return session.run(None, inputs)[0][0].mean(axis=0).tolist()


class Handler(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        request = json.loads(self.rfile.read(int(self.headers["content-length"])))
        if self.headers["authorization"] != "Bearer embedding-key":
            self.reply(401, {"error": {"message": f"Incorrect key: {self.headers['authorization']}"}})
        elif self.path != "/v1/embeddings" or request["model"] != "minilm":
            self.reply(404, {"error": {"message": f"No model {request['model']}."}})
        else:
            data = [{"index": index, "embedding": embed(text)} for index, text in enumerate(request["input"])]
            self.reply(200, {"object": "list", "data": data})

    def reply(self, status: int, body: object) -> None:
        self.send_response_only(status)
        self.send_header("content-type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())


server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
Thread(target=server.serve_forever, daemon=True).start()
print(server.server_port, flush=True)
sys.stdin.read()
