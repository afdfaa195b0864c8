"""Training a look from a photo."""

import time
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, StringProperty

from mottle import MottleError

from ..jobs import training
from .base import Reporting
from .files import ChoosesFile


class _Starts(Reporting):
    bl_options = set[str]()

    @classmethod
    def objection(cls, context: Any) -> str | None:
        return "Wait for the training to finish, or cancel it" if training.process else None

    def wait_if_headless(self) -> None:
        """Without a window no timer runs, so the operator itself sees it through."""
        if bpy.app.background:
            try:
                while training.poll():
                    time.sleep(0.2)
            finally:
                training.stop()
            self.report({"INFO"}, training.outcome)


class MOTTLE_OT_train(ChoosesFile, _Starts, bpy.types.Operator):
    """Learn a look from a photo, from several as a family, or from a folder of a material's maps"""

    bl_idname = "mottle.train"
    bl_label = "Train from Image"

    files: CollectionProperty(
        type=bpy.types.OperatorFileListElement,
        name="Files",
        description="Several make a family",
        options={"HIDDEN", "SKIP_SAVE"},
    )
    filter_image: BoolProperty(name="Images", description="Show images", default=True, options={"HIDDEN"})
    filter_folder: BoolProperty(name="Folders", description="Show folders", default=True, options={"HIDDEN"})
    name: StringProperty(name="Name", description="In the gallery. If empty, the file's name", options={"SKIP_SAVE"})
    minutes: FloatProperty(
        name="Minutes", description="Longer gives a closer likeness", default=4, min=0.01, max=10_000, soft_max=60
    )
    scale: FloatProperty(
        name="Feature Size", description="Raise it if the photo's features are tiny", default=1, min=0.1, max=16
    )

    def run(self, context: Any) -> None:
        if not training.python():
            raise MottleError("training needs torch: press Set Up Training, or name a Python in the preferences")
        if not Path(training.python()).is_file():
            raise MottleError(f"there is no Python at {training.python()}: name another in the preferences")
        path = Path(self.path).absolute()
        exemplars = [path.with_name(each.name) for each in self.files if each.name] or [path]
        if not self.filepath or not all(each.exists() for each in exemplars):
            raise MottleError(f"there is no image at {self.path!r}: choose one")
        uid = context.active_object.session_uid if context.active_object else None
        training.train(list(map(str, exemplars)), self.name or path.stem, self.minutes, self.scale, uid)
        self.wait_if_headless()


class MOTTLE_OT_set_up_training(_Starts, bpy.types.Operator):
    """Download torch into a Python of its own in your Blender user folder. It takes up to several gigabytes"""

    bl_idname = "mottle.set_up_training"
    bl_label = "Set Up Training"

    @classmethod
    def objection(cls, context: Any) -> str | None:
        return super().objection(context) if bpy.app.online_access else "Allow Online Access in Preferences > System"

    def invoke(self, context: Any, event: Any) -> set[str]:
        return set(
            context.window_manager.invoke_confirm(self, event, message="This downloads up to several gigabytes.")
        )

    def run(self, context: Any) -> None:
        training.set_up()
        self.wait_if_headless()


class MOTTLE_OT_cancel_training(Reporting, bpy.types.Operator):
    """Stop. Starting the same training again resumes it"""

    bl_idname = "mottle.cancel_training"
    bl_label = "Cancel"
    bl_options = set()

    @classmethod
    def objection(cls, context: Any) -> str | None:
        return None if training.process else "Nothing is training"

    def run(self, context: Any) -> None:
        training.stop()


CLASSES = (MOTTLE_OT_train, MOTTLE_OT_set_up_training, MOTTLE_OT_cancel_training)
