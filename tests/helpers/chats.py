"""Loopback imitations of Slack, Telegram and Twilio, each with its limits on length."""

import json
import re
from collections import defaultdict
from urllib.parse import parse_qs, urlsplit

from monitor.demo.loopback import Loopback
from tests.helpers import faults


class Chat(Loopback):
    """Keeps each room's texts, and counts its figures."""

    def __init__(self):
        super().__init__()
        self.texts, self.figures = defaultdict(list), defaultdict(int)
        self.closed_rooms = set()
        self.uploads = "work"  # or "fail", or "hang"

    def answer(self, exchange):
        body = exchange.rfile.read(int(exchange.headers.get("Content-Length", 0)))
        method = urlsplit(exchange.path).path.rpartition("/")[2]
        if method == self.upload_method and self.uploads == "hang":
            faults.hang(exchange)
        else:
            status, reply = self.call(method, body)
            exchange.reply(status, json.dumps(reply))


class Slack(Chat):
    """Posts the text first, and uploads in three more calls. It refuses with status 200."""

    upload_method = "files.getUploadURLExternal"

    def call(self, method, body):
        if method == "chat.postMessage":
            room = json.loads(body)["channel"]
            if room in self.closed_rooms:
                return 200, {"ok": False, "error": "not_in_channel"}
            (message,) = json.loads(body)["attachments"]
            if len(message["text"]) > 40_000:
                return 200, {"ok": False, "error": "msg_too_long"}
            self.texts[room].append(message["title"])
            return 200, {"ok": True, "channel": room}
        if self.uploads == "fail":
            return 200, {"ok": False, "error": "missing_scope"}
        if method == "files.completeUploadExternal":
            self.figures[json.loads(body)["channel_id"]] += 1
        return 200, {"ok": True, "file_id": "F1", "upload_url": f"{self.url}/up", "files": ["F1"]}


class Telegram(Chat):
    """Gets the text as the figure's caption, so a failed upload loses both."""

    upload_method = "sendPhoto"

    def call(self, method, body):
        text, is_upload = body.decode(errors="replace"), method == self.upload_method
        room = re.search(r'chat_id"\W+(\d+)', text)[1]
        if room in self.closed_rooms or (is_upload and self.uploads == "fail"):
            return 403, {"ok": False, "description": "Forbidden"}
        caption = re.search(r'name="caption"\r\n\r\n(.*?)\r\n--', text, re.S)
        words = caption[1] if caption else "" if is_upload else json.loads(body)["text"]
        if len(words) > (1024 if is_upload else 4096):
            return 400, {"ok": False, "description": "Bad Request: message is too long"}
        self.figures[room] += is_upload
        if method == "sendMessage" or 'name="caption"' in text:
            self.texts[room].append(text)
        return 200, {"ok": True, "result": {}}


class Twilio(Loopback):
    """Joins segments, up to 1,600 characters."""

    def __init__(self):
        super().__init__()
        self.texts = []

    def answer(self, exchange):
        body = exchange.rfile.read(int(exchange.headers["Content-Length"]))
        (text,) = parse_qs(body.decode())["Body"]
        self.texts += [text] * (len(text) <= 1600)
        exchange.reply(201 if len(text) <= 1600 else 400, "{}")
